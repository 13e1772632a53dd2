"""Which part is at fault, from how the operating curves and the power curve have moved since an onset."""

from dataclasses import dataclass

import numpy as np

from farmkm.analysis.farm.declaration import Memory
from farmkm.analysis.farm.operating_points import (
    CURVES,
    FULL_POWER,
    PITCH_AT_POWER,
    PITCH_AT_WIND,
    POWER_AT_SPEED,
)
from farmkm.incidents.operating_watch import FARM
from farmkm.side_by_side.pairs import CURVE

CHECKS = {
    "rotor": "Its pitch, and its power at a given rotor speed, are as usual. So look at "
    "the rotor: worn or dirty blades, or a yaw error.",
    "pitch": "Its pitch is not as usual, so look at the blades' zero marks and the pitch settings.",
    "drivetrain": "Its power at a given rotor speed has moved as far, so look at "
    "the power meter, the generator and the converter.",
    "controller": "Look at the controller's settings, and for new firmware.",
}
_PITCH_BY_POWER = 0.07
"""A weak rotor or a wrong anemometer moves the pitch above rated by so many degrees per percent of power."""
_FEWEST_DAYS, _JUST_BEFORE_DAYS, _BEFORE_DAYS = 2, 14, 45


@dataclass(frozen=True)
class Symptoms:
    """The median shift of each of `CURVES` since an onset, and that of power at like wind in percent.

    What has too few days is NaN.
    """

    shifts: np.ndarray
    at_wind: float
    at_wind_error: float

    @property
    def pitch_offset(self) -> float:
        """The shift of pitch above rated that neither the rotor's strength nor the anemometer explains."""
        return float(self.shifts[PITCH_AT_WIND] - _PITCH_BY_POWER * np.nan_to_num(self.at_wind))

    def has_moved(self, curve: int) -> bool:
        """Tell whether a curve is off by what matters."""
        return bool(
            abs(self.pitch_offset if curve == PITCH_AT_WIND else self.shifts[curve]) > CURVES[curve].least
        )

    def part_of_a_loss(self, loss: float) -> str | None:
        """Name the part behind a known loss at like wind, which is a negative percentage."""
        share = self.shifts[POWER_AT_SPEED] / loss
        if share > 0.55:
            return "drivetrain" if share < 1.8 else "controller"
        if self.has_moved(PITCH_AT_POWER) or self.has_moved(PITCH_AT_WIND):
            return "pitch"
        if share < -0.55:
            return "controller"
        return (
            "rotor"
            if abs(share) < 0.4 and abs(self.pitch_offset) < 0.7 * CURVES[PITCH_AT_WIND].least
            else None
        )

    def part_of_a_curve(self, curve: int) -> str | None:
        """Name the part behind a curve that has moved, where power at like wind may or may not have."""
        if curve != POWER_AT_SPEED:
            return "controller" if curve == FULL_POWER else "pitch"
        size, margin = self.shifts[POWER_AT_SPEED], 2 * self.at_wind_error
        stayed, followed = (abs(self.at_wind - level) for level in (0, size))
        if not abs(stayed - followed) > margin * margin / abs(size):
            return None
        return "controller" if stayed < followed else "drivetrain"


def symptoms(operating: Memory, watch: Memory, turbine: int, onset: int, end: int | None) -> Symptoms:
    """Read the days of a turbine or of the `FARM` from `onset` to `end`, as far as they are still kept."""
    days = operating["days"]
    since = (days >= onset) & (days < (end or np.inf))
    shifts, already = (
        np.array([_level(values[span][-kept:])[0] for values in operating["shifts"][:, turbine]])
        for span, kept in ((since, len(days)), (days < onset, _JUST_BEFORE_DAYS))
    )
    # What an earlier fault has moved is not this one's doing.
    shifts -= np.where(np.abs(already) > [curve.least for curve in CURVES], already, 0)
    index = 100 * watch["index"][CURVE, 0 if turbine == FARM else turbine + 1]
    (now, count), (before, earlier) = _level(index[since]), _level(index[days < onset][-_BEFORE_DAYS:])
    steps = np.abs(np.diff(index[np.isfinite(index)]))
    error = np.median(steps) * np.sqrt(2 / count + 2 / earlier + 0.1) if min(count, earlier) else np.nan
    return Symptoms(shifts, now - before, float(error))


def _level(values: np.ndarray) -> tuple[float, int]:
    known = values[np.isfinite(values)]
    return (float(np.median(known)), len(known)) if len(known) >= _FEWEST_DAYS else (np.nan, 0)
