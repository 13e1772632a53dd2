"""An even, bounded sample of each turbine's power and wind speed, from a stream of any length."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa


@dataclass
class PowerSample:
    """Keeps every `stride`-th row, and doubles that whenever it holds over `most_rows`."""

    most_rows: int = 20_000
    parts: list[np.ndarray] = field(default_factory=list)
    stride: int = 1

    def add(self, rows: pa.Table) -> None:
        """Take in rows with power, and with or without wind speed."""
        power = rows["power"].to_numpy()
        wind = (
            rows["wind_speed"].to_numpy()
            if "wind_speed" in rows.column_names
            else np.full(len(power), np.nan)
        )
        self.parts.append(np.array([power[:: self.stride], wind[:: self.stride]]))
        while sum(part.shape[1] for part in self.parts) > self.most_rows:
            self.parts = [np.hstack(self.parts)[:, ::2].copy()]
            self.stride *= 2

    @property
    def power(self) -> np.ndarray:
        """Of the rows that are kept."""
        return np.hstack(self.parts)[0]

    @property
    def wind_speed(self) -> np.ndarray:
        """Of the same rows."""
        return np.hstack(self.parts)[1]
