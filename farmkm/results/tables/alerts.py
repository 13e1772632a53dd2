"""The table of changes that need attention."""

from farmkm.results.schema import Table

TABLES: tuple[Table, ...] = ()
