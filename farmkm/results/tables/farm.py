"""Tables that compare a farm's turbines at the same moments."""

from farmkm.results.schema import TIME, Column, Table

_CHANGES = (
    Column(
        "power_change_percent", float, "Its power against the neighbours', beyond what is usual between them"
    ),
    Column("curve_change_percent", float, "The same for its power at the wind that its own anemometer reads"),
)
_RECORDS = Column("records", int, "Records at partial load that it shares with a neighbour")
_LOST = (
    Column("stopped_mwh", float, "What it would have made beyond that, in records with a stop", "power"),
    Column("curtailed_mwh", float, "The same in curtailed records", "power"),
)

TABLES = (
    Table(
        "neighbour_comparison",
        "One row per turbine and month that could be held against its neighbours and their earlier months. "
        "Negative means lower.",
        (
            *_CHANGES,
            Column("change_percent", float, "The blend of both that alerts are raised on"),
            Column("detection_limit_percent", float, "A fall beyond this raises an alert"),
            Column("neighbours", int, "Turbines that it was compared with"),
            _RECORDS,
        ),
    ),
    Table(
        "neighbour_days",
        "The same by UTC day. Each appears once, under its turbine and month.",
        (Column("day", TIME, "When the day begins"), *_CHANGES, _RECORDS),
    ),
    Table(
        "energy_losses",
        "One row per turbine and period: where the energy went.",
        (
            Column("produced_mwh", float, "What it made, less what it drew", "power"),
            *_LOST,
            Column(
                "no_data_mwh",
                float,
                "What it would have made while others have data and it has none",
                "power",
            ),
            Column("hours", float, "The time that its records cover"),
            Column("stopped_hours", float, "The part of it in which it stood still in wind"),
            Column(
                "no_data_hours",
                float,
                "The time in which it has no record, from its first to the farm's last",
            ),
            Column(
                "time_availability", float, "The share of `hours` in which it did not stand still in wind"
            ),
            Column("energy_availability", float, "Produced, over produced and lost to stops"),
            Column(
                "from_neighbours",
                float,
                "The share of the lost energy that neighbours gave, not its own curve",
            ),
        ),
    ),
    Table(
        "event_losses",
        "One row per turbine, period and reason that the user's events or statuses give: its part of "
        "`energy_losses`.",
        (
            Column("reason", str, "As in `ten_minute_records.excluded`"),
            Column("produced_mwh", float, "What it made in those records", "power"),
            *_LOST,
            Column("no_data_mwh", float, "What it would have made where an event has no record", "power"),
            Column(
                "other_mwh",
                float,
                "What its other records with that reason fell short by, as in icing",
                "power",
            ),
            Column("hours", float, "Their time"),
        ),
    ),
    Table(
        "wakes",
        "One row per turbine, near neighbour and direction bin, from records at partial load.",
        (
            Column("neighbour", str, "The other turbine"),
            Column(
                "wind_direction_deg",
                float,
                "Centre of the 5 degree bin; from true north if the offset is known",
            ),
            Column("power_ratio", float, "Its own power over the neighbour's, each as a share of its rating"),
            Column("records", int, "Records in the bin"),
            Column("bearing_deg", float, "Of the neighbour: wind from there puts the turbine in its wake"),
            Column("distance_m", float, "To the neighbour"),
            Column(
                "north_offset_deg", float, "What was added to the farm's direction signal to give true north"
            ),
        ),
        monthly=False,
    ),
    Table(
        "direction_changes",
        "One row per step in a turbine's direction signal against the farm's.",
        (
            Column("time", TIME, "When the new offset begins"),
            Column("change_deg", float, "The step, clockwise"),
        ),
        monthly=False,
    ),
)
