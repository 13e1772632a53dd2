"""Where a simulated farm stands: its layout, its wakes and its weather."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import gamma, log_ndtr, ndtr

from farmkm.simulation.wind import ornstein_uhlenbeck

RECORD_S = 600
DAY_S = 86400
WAKE_THRUST = 0.8
"""The thrust coefficient that `Layout.wake_deficits` holds for: that of partial load."""
_METRES_PER_DEGREE = 111_195.0
_WAKE_GROWTH, _FIRST_WIDTH = 0.035, 0.25
"""A Gaussian wake's width in diameters is the second plus the first times the distance. Usual on land."""
_MEANDER_RAD = np.radians(3)  # The wind's direction wanders within a record, which widens the mean wake.


@dataclass(frozen=True)
class Layout:
    """The turbines' places by id, in metres east and north of a point with this latitude and longitude."""

    places_m: Mapping[str, tuple[float, float]]
    latitude: float = 54.0
    longitude: float = 9.0

    @classmethod
    def rows(cls, turbines: int, spacing_m: float = 410.0) -> "Layout":
        """`T01` and onwards in staggered rows from west to east, which are half as far again apart."""
        columns, digits = int(np.ceil(np.sqrt(turbines))), max(2, len(str(turbines)))
        places = {}
        for number in range(turbines):
            row, column = divmod(number, columns)
            places[f"T{number + 1:0{digits}}"] = (
                spacing_m * (column + 0.4 * (row % 2)),
                1.5 * spacing_m * row,
            )
        return cls(places)

    def positions(self) -> dict[str, tuple[float, float]]:
        """Each turbine's latitude and longitude in degrees."""
        east_m = _METRES_PER_DEGREE * float(np.cos(np.radians(self.latitude)))
        return {
            turbine: (
                round(self.latitude + north / _METRES_PER_DEGREE, 6),
                round(self.longitude + east / east_m, 6),
            )
            for turbine, (east, north) in self.places_m.items()
        }

    def wake_deficits(self, turbine: str, diameter_m: float) -> np.ndarray:
        """The share of its wind that the others take from `turbine`, for wind from 0, 1, ... 359 degrees."""
        others = np.array([place for name, place in self.places_m.items() if name != turbine]).reshape(-1, 2)
        east, north = (others - self.places_m[turbine]).T / diameter_m
        source = np.radians(np.arange(360))[:, None]
        upwind = np.maximum(east * np.sin(source) + north * np.cos(source), 0)
        aside = east * np.cos(source) - north * np.sin(source)
        # Within two diameters a wake has not begun to recover.
        width2 = (_FIRST_WIDTH + _WAKE_GROWTH * np.maximum(upwind, 2)) ** 2
        centre = 1 - np.sqrt(1 - WAKE_THRUST / (8 * width2))
        # The rotor's own disc and the wake's meandering spread the same deficit more widely.
        felt2 = width2 + 1 / 16 + (_MEANDER_RAD * upwind) ** 2
        deficits = (upwind > 0) * centre * width2 / felt2 * np.exp(-(aside**2) / (2 * felt2))
        return np.sqrt(np.sum(deficits**2, axis=1))


@dataclass(frozen=True, eq=False)
class Weather:
    """What the whole farm shares, as one value for every ten minutes."""

    wind_ms: np.ndarray
    direction_deg: np.ndarray
    """Where the wind comes from, against true north."""
    temperature_c: np.ndarray
    turbulence: np.ndarray
    night: np.ndarray
    """From -1 in the early afternoon to 1 twelve hours later."""


@dataclass(frozen=True)
class Climate:
    """The statistics of the weather. Winters are windier and colder, and nights colder and less turbulent."""

    mean_wind_ms: float = 7.5
    weibull_shape: float = 2.2
    wind_time_scale_h: float = 18.0
    prevailing_deg: float = 240.0
    direction_time_scale_h: float = 40.0
    turbulence: float = 0.11
    """At 10 m/s and outside the wakes. Weaker winds have more."""
    mean_temperature_c: float = 11.0
    seasons: float = 1.0
    """Scales the yearly swing of wind and temperature; 0 for none."""

    def weather(self, start_s: int, records: int, rng: np.random.Generator) -> Weather:
        """The weather of `records` times ten minutes from `start_s`, in seconds since 1970."""

        def wander(hours: float) -> np.ndarray:
            return ornstein_uhlenbeck(records, hours * 3600 / RECORD_S, rng)

        days = (start_s + RECORD_S * (np.arange(records) + 0.5)) / DAY_S
        winter = self.seasons * np.cos(2 * np.pi * (days - 20) / 365.25)
        night = np.cos(2 * np.pi * (days - 2 / 24))
        weibull = (-log_ndtr(-wander(self.wind_time_scale_h))) ** (1 / self.weibull_shape)
        wind = self.mean_wind_ms / gamma(1 + 1 / self.weibull_shape) * weibull * (1 + 0.12 * winter)
        # The direction of a wandering vector with a mean visits all sectors, and one most.
        veer = np.arctan2(wander(self.direction_time_scale_h), 0.6 + wander(self.direction_time_scale_h))
        temperature = self.mean_temperature_c - 8 * winter - 2.5 * night + 3 * wander(72)
        stirred = (0.75 + 2.5 / np.maximum(wind, 3)) * (1 - 0.15 * night) * (0.7 + 0.6 * ndtr(wander(4)))
        direction = (self.prevailing_deg + np.degrees(veer)) % 360
        return Weather(wind, direction, temperature, self.turbulence * stirred, night)
