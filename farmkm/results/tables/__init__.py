"""Every table that a run publishes."""

from farmkm.errors import UsageError, did_you_mean
from farmkm.results.schema import Table
from farmkm.results.tables import alerts, conversion, joint, models, quality, states

TABLES: dict[str, Table] = {
    table.name: table
    for module in (conversion, states, quality, alerts, joint, models)
    for table in module.TABLES
}


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise UsageError(f"There is no table '{name}'. {did_you_mean(name, TABLES)}")
    return TABLES[name]
