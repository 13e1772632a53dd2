"""The signals whose correlations make an operational state."""

from itertools import combinations

SIGNALS = ("power", "wind_speed", "rotor_speed", "generator_speed", "pitch", "current")
PAIRS = tuple(combinations(SIGNALS, 2))
