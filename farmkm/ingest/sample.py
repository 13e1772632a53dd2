"""An even, bounded sample of each turbine's power and wind speed, from a stream of any length."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa


@dataclass
class PowerSample:
    most_rows: int = 20_000
    parts: list[np.ndarray] = field(default_factory=list)
    stride: int = 1

    def add(self, rows: pa.Table) -> None:
        self.parts.append(
            np.array([rows[name].to_numpy()[:: self.stride] for name in ("power", "wind_speed")])
        )
        while sum(part.shape[1] for part in self.parts) > self.most_rows:
            self.parts = [np.hstack(self.parts)[:, ::2].copy()]
            self.stride *= 2

    @property
    def power(self) -> np.ndarray:
        return np.hstack(self.parts)[0]

    @property
    def wind_speed(self) -> np.ndarray:
        return np.hstack(self.parts)[1]
