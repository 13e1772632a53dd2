"""Tables of the joint analysis of wind and power (Raischel et al.)."""

from farmkm.results.schema import Table

TABLES: tuple[Table, ...] = ()
