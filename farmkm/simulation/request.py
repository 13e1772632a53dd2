"""What `farmkm simulate` is asked for."""

import math
import re
from dataclasses import dataclass

from farmkm.errors import UsageError, did_you_mean

MODELS = ("langevin", "jump-diffusion", "markov")
NOISES = ("white", "correlated", "turbulent")
WHITE_SHARE = 0.8  # Mostly white, since gusts alone would make the noise far too persistent.


@dataclass(frozen=True)
class SimulationRequest:
    """The fields are the command's options. Without `wind`, the turbine's own series drives the model."""

    turbine: str | None = None
    model: str = "langevin"
    by_state: bool = False
    noise: str = "white"
    noise_time_s: float | None = None
    white_share: float | None = None
    wind: str | None = None
    first_month: str | None = None
    last_month: str | None = None
    seed: int = 0
    synthetic_wind: str | None = None
    """The noise of a model of the wind, from which a new wind is drawn."""
    days: float | None = None

    @property
    def alpha(self) -> float:
        """The share of white noise in a turbulent one."""
        return WHITE_SHARE if self.white_share is None else self.white_share

    def __post_init__(self) -> None:
        noises = (self.noise, NOISES[0] if self.synthetic_wind is None else self.synthetic_wind)
        for what, given, known in (
            ("model", self.model, MODELS),
            *(("noise", one, NOISES) for one in noises),
        ):
            if given not in known:
                raise UsageError(f"There is no {what} '{given}'. {did_you_mean(given, known)}")
        months = [month for month in (self.first_month, self.last_month) if month is not None]
        for month in months:
            if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month):
                raise UsageError(f"'{month}' is not a month. Write it as 2024-01.")
        time_s, share = self.noise_time_s, self.white_share
        mistakes = {
            "The Markov chain has neither a noise term nor states. Leave out --noise and --by-state.": (
                self.model == "markov" and (self.by_state or self.noise != "white")
            ),
            "--noise-time-s needs --noise correlated.": time_s is not None and "correlated" not in noises,
            "--noise-time-s must be a positive number.": time_s is not None and not 0 < time_s < math.inf,
            "--white-share needs --noise turbulent.": share is not None and "turbulent" not in noises,
            "--white-share must lie from 0 to 1.": share is not None and not 0 <= share <= 1,
            "--from and --to choose months of the turbine's own wind. Leave them out with --wind.": (
                bool(months) and self.wind is not None
            ),
            "--days needs --synthetic-wind.": self.days is not None and self.synthetic_wind is None,
            "--days must be a positive number.": self.days is not None and not 0 < self.days < math.inf,
            "--seed must not be negative.": self.seed < 0,
        }
        for message, made in mistakes.items():
            if made:
                raise UsageError(message)
