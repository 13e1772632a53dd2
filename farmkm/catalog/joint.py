"""The `analysis.joint` section: the two-dimensional analysis of wind and power."""

from farmkm.catalog.section import Section


class Joint(Section):
    """Settings of the joint dynamics and the Markov chain."""
