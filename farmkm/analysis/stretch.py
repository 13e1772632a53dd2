"""What an analysis summarises: clean data of one turbine, from one month."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from farmkm.analysis.calibration import Calibration
from farmkm.analysis.settings import Settings
from farmkm.dynamics.kramers_moyal.wind_window import centred_mean
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.operation.modes import CURTAILED, STOPPED, Modes
from farmkm.dynamics.operation.states import EPOCH_S, Epochs, epoch_correlations
from farmkm.scada.records import Records
from farmkm.scada.series import Series


@dataclass(frozen=True, eq=False)
class Stretch:
    """A turbine-month or a part of one, with what several analyses derive from it."""

    series: Series
    settings: Settings
    calibration: Calibration

    @property
    def samples(self) -> Means:
        """The clean signals on their regular grid, with NaN in the gaps."""
        return self.series.samples

    @cached_property
    def ten_seconds(self) -> Means:
        """10-second means. Data with a longer step is used as it is."""
        return self.series.ten_seconds or self.samples.averaged(10)

    @property
    def modes(self) -> Modes:
        """What the turbine was doing, every 10 s or at the data's slower step."""
        assert self.series.modes, "Every series with a usable row has modes"
        return self.series.modes

    @property
    def records(self) -> Records:
        """The 10-minute records."""
        assert self.series.records, "Every series with a usable row has records"
        return self.series.records

    def held_back(self, grid: Means, with_stops: bool = False) -> np.ndarray | None:
        """Marks the curtailed points of `grid`, unless the catalog keeps those. None if there are none."""
        codes, exclude = self.modes.codes, self.settings.cleaning.curtailment == "exclude"
        marks = ((codes == CURTAILED) & exclude) | ((codes == STOPPED) & with_stops)
        return replace(self.modes, codes=marks).on(grid) if marks.any() else None

    @cached_property
    def conditioning_wind(self) -> np.ndarray:
        """The samples' wind speed, averaged over the calibration's window."""
        return centred_mean(
            self.samples.signals["wind_speed"], self.calibration.wind_window_s, self.samples.step_s
        )

    @cached_property
    def epochs(self) -> Epochs:
        """The half hours, with the correlations that decide their states."""
        return epoch_correlations(self.ten_seconds)

    @cached_property
    def epoch_edges(self) -> np.ndarray:
        """The index of each epoch's first sample, and a last one that closes the last epoch."""
        return self.samples.spans(EPOCH_S * SECOND_US)[1]

    @cached_property
    def assigned(self) -> tuple[np.ndarray, np.ndarray]:
        """Each epoch's state, or 0 where it has none, and its distance from that state's centroid."""
        if model := self.calibration.state_model:
            return model.assign(self.epochs.correlations)
        return np.zeros(len(self.epochs.start_us), np.int64), np.full(len(self.epochs.start_us), np.nan)
