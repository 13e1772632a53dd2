"""The tables of what went wrong: incidents, the days and stops behind them, and the monthly alerts."""

from farmkm.results.schema import TIME, Column, Table

_INTERVAL = (
    Column("change_low", float, "Lower end of its 95% interval"),
    Column("change_high", float, "Upper end of its 95% interval"),
)

TABLES = (
    Table(
        "incidents",
        "One row per thing that went wrong, from its first day to "
        "its last. The turbine `all` is no total: it "
        "stands for what the whole farm shares.",
        (
            Column("id", str, "Unique across farms. It stays the same while the data up to `raised` stands"),
            Column("kind", str, "One of the [kinds](incidents.md#the-kinds), or one that you have added"),
            Column("status", str, "`open`, `ended`, or `withdrawn` if further data did not bear it out"),
            Column("onset", TIME, "When it most likely began"),
            Column("raised", TIME, "The end of the first day whose data sufficed, also in a backfill"),
            Column("end", TIME, "When it ended or was withdrawn. Null while it is open"),
            Column("change", float, "Its size in `unit`, from all its days so far. Negative means lower"),
            *_INTERVAL,
            Column("unit", str, "Such as `%`, `% a year`, `points` or `degrees`"),
            Column("cause", str, "For a loss of power: `turbine`, `anemometer` or `unclear`"),
            Column("part", str, "`rotor`, `pitch`, `drivetrain` or `controller`, where the signals can tell"),
            Column("signal", str, "The standard name of the signal at fault, or `time`"),
            Column("metric", str, "What was measured, where a kind has several, named as in `alerts`"),
            Column(
                "energy_mwh", float, "Energy gained so far, so negative for a loss. Null if unknown", "power"
            ),
            Column(
                "annual_energy_mwh", float, "The same over a year, for an open loss that may last", "power"
            ),
            Column("cost", float, "The lost energy at the catalog's `price_per_mwh`"),
            Column("currency", str, "The catalog's `currency`"),
            Column("reason", str, "The event of yours that explains it. No one is then notified"),
            Column(
                "explained_by", str, "For a withdrawn one, the later incident that it proved to be part of"
            ),
            Column("title", str, "It in a few words"),
            Column("message", str, "What happened and what to check, without the turbine's name"),
            Column("advice", str, "The part of `message` that says what to check"),
            Column("acknowledged", TIME, "When it was acknowledged. This and the next two are in no commit"),
            Column("acknowledged_until", TIME, "When the acknowledgement lapses"),
            Column("note", str, "The acknowledgement's note"),
        ),
        monthly=False,
    ),
    Table(
        "stops",
        "One row per stop in producing wind. It lasts through calms "
        "and gaps, until the turbine produces again.",
        (
            Column("start", TIME, "When its first stopped record begins, or the moment of its trip"),
            Column("end", TIME, "When its last stopped record ends. Null if it lasts to the end of the data"),
            Column("hours", float, "The time of its stopped records"),
            Column("lost_mwh", float, "What the turbine would have made", "power"),
            Column("reason", str, "That of your events or statuses, if they cover half of it"),
            Column("trip", bool, "Whether it fell from production at once. Null in slow data"),
        ),
        monthly=False,
    ),
    Table(
        "turbine_days",
        "One row per turbine and UTC day, under its month. No two "
        "of the energies overlap, and they add up to "
        "`energy_losses`. The turbine `all` has the totals, and the index of the farm as a whole.",
        (
            Column("day", TIME, "When the day begins"),
            Column("produced_mwh", float, "What it made, less what it drew", "power"),
            Column("stopped_mwh", float, "What it lost in stops, those in ice included", "power"),
            Column("curtailed_mwh", float, "What it lost to curtailment", "power"),
            Column("no_data_mwh", float, "What it would have made where it has no sound record", "power"),
            Column(
                "underperformance_mwh",
                float,
                "What it lost while running, in `performance` incidents",
                "power",
            ),
            Column(
                "icing_mwh", float, "What it lost while running in ice. Null with no temperature", "power"
            ),
            Column("ice_share_of_stops", float, "The share of `stopped_mwh` that it lost standing in ice"),
            Column(
                "power_index_percent",
                float,
                "Its power against its neighbours', less that of its first months",
            ),
            Column(
                "curve_index_percent",
                float,
                "The same for its power at the wind that it reads. With "
                "no neighbours, against its own first curve",
            ),
        ),
    ),
    Table(
        "operating_days",
        "One row per turbine and UTC day, under its month: how far "
        "the controller's curves lie from what is usual. "
        "With three turbines of a type, what they share is taken off, and stands under the turbine `all`.",
        (
            Column("day", TIME, "When the day begins"),
            Column(
                "power_at_speed_percent",
                float,
                "Power at like rotor speed, between the least and the top one",
            ),
            Column("pitch_at_power_deg", float, "Pitch at partial load"),
            Column("pitch_at_wind_deg", float, "Pitch at like wind above rated"),
            Column("full_power_kw", float, "The median power in strong wind itself, not a change", "power"),
        ),
    ),
    Table(
        "trends",
        "One row per turbine: how its index moves from year to year. "
        "The turbine `all` is the farm as a whole, "
        "against its own curves.",
        (
            Column("change_percent_per_year", float, "The blend of power and curve, at partial load"),
            *_INTERVAL,
            Column("cause", str, "`turbine`, `anemometer` or `unclear`"),
            Column("power_percent_per_year", float, "The trend of `power_index_percent` alone"),
            Column("curve_percent_per_year", float, "That of `curve_index_percent`"),
            Column("months", int, "Months that were set against the same month a year before"),
            Column(
                "neighbours", int, "Turbines that it is relative to. With 0, its own curve is the reference"
            ),
        ),
        monthly=False,
    ),
    Table(
        "change_effects",
        "One row per entry of the catalog's `changes` and turbine: what it did to the energy.",
        (
            Column("name", str, "The change's name"),
            Column("date", TIME, "Its day"),
            Column("energy_change_percent", float, "Of the energy made while running, full power included"),
            *_INTERVAL,
            Column("annual_energy_mwh", float, "The same as energy gained in a year", "power"),
            Column("days_before", int, "The span that it is set against: a year, or the fall that it ended"),
            Column("days_after", int, "The span since, which grows to a year"),
            Column("neighbours", int, "Unchanged turbines that it is set against. With 0, its own curve is"),
        ),
        monthly=False,
    ),
    Table(
        "alerts",
        "One row per turbine, month and metric that departs from its reference by a size that matters. "
        "A turbine-month that could not be compared has a row in `omissions` instead.",
        (
            Column(
                "metric",
                str,
                "`power_curve`, `relaxation_rate`, `diffusion`, `jump_contribution`, `state_share` or "
                "`stopped_share`",
            ),
            Column("method", str, "For `power_curve`: the curve that was compared; null for `neighbours`"),
            Column("state", int, "For `state_share`: the state"),
            Column("wind_from_ms", float, "Lower end of the wind range; null for the two shares", "wind"),
            Column("wind_to_ms", float, "Its upper end", "wind"),
            Column("change", float, "The departure from the reference, in `unit`. Negative means lower"),
            Column("change_low", float, "Lower end of its 95% interval; null for `stopped_share`"),
            Column("change_high", float, "Upper end of its 95% interval"),
            Column(
                "unit",
                str,
                "`%` of the reference, or `points`: percentage points of the time in a state or stopped, "
                "or of the noise where the reference has hardly any jumps",
            ),
            Column(
                "reference",
                str,
                "`neighbours`: the same moments of turbines nearby, and their earlier months; "
                "`history_and_peers`: its earlier months, less what its peers share; `history`: those months "
                "alone; `peers`: the peers alone, which shows a difference and not a change",
            ),
            Column("reference_from", str, "The first of the earlier months; null for `peers`"),
            Column("reference_to", str, "The last of them"),
            Column("peers", int, "Other turbines that it was compared with"),
            Column("since", str, "The month in which this departure was first reported"),
            Column("onset", TIME, "For `neighbours`: the day on which it most likely began"),
            Column("cause", str, "For `power_curve`: `turbine`, `anemometer` or `unclear`"),
            Column(
                "z_score",
                float,
                "The departure in standard errors, month-to-month scatter included; null for `stopped_share`",
            ),
            Column("priority", float, "Sort by this, highest first. A loss outranks a gain of its size"),
            Column(
                "energy_mwh",
                float,
                "For `power_curve` and `stopped_share`: energy gained in the hours analysed. Negative for "
                "a loss",
                "power",
            ),
            Column("annual_energy_mwh", float, "The same over a year of this month's wind", "power"),
            Column("message", str, "The finding in a plain sentence, without the turbine's name"),
            Column("caveat", str, "What else would look the same, such as a faulty anemometer"),
        ),
    ),
)
