"""The topics, in the order in which they are read out. A later one may use the rows of earlier ones."""

from types import ModuleType

from farmkm.analysis.topics import curves, energy, joint, power, quality, speed, states

TOPICS: tuple[ModuleType, ...] = (
    power,
    curves,
    joint,
    energy,
    speed,
    states,
    quality,
)
