"""The topics, in the order in which they are read out. A later one may use the rows of earlier ones."""

from types import ModuleType

from farmkm.analysis.topics import (
    curves,
    energy,
    joint,
    polynomials,
    power,
    quality,
    speed,
    states,
    transitions,
)

TOPICS: tuple[ModuleType, ...] = (
    power,
    curves,
    joint,
    energy,
    speed,
    polynomials,
    transitions,
    states,
    quality,
)
