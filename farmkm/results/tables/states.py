"""Tables of the operational states (Wiedemann et al.)."""

from dataclasses import replace

from farmkm.dynamics.operation.signals import PAIRS
from farmkm.results.schema import MEAN_WIND, STATE, TIME, Column, Table

CENTROID_COLUMNS = tuple(f"centroid_{a}__{b}" for a, b in PAIRS)
_STATE = replace(STATE, meaning="1 to k in order of mean wind speed")
_MEAN_POWER = Column("mean_power_kw", float, "Mean power", "power")

TABLES = (
    Table(
        "states",
        "One row per state of the turbine type's model.",
        (
            _STATE,
            Column("label", str, "What the turbine does in it, such as `rated power`"),
            Column("epochs", int, "30-minute epochs in this state"),
            Column("share_of_time", float, "Their share of the epochs that have a state"),
            MEAN_WIND,
            _MEAN_POWER,
            Column("visits", int, "Unbroken stays in this state"),
            Column("mean_dwell_s", float, "Mean length of a stay. A gap or a month's end cuts one short"),
            Column("silhouette", float, "Of the whole model: near 1 for distinct states, near 0 for none"),
            *(
                Column(name, float, f"The state's mean correlation of `{a}` with `{b}`")
                for name, (a, b) in zip(CENTROID_COLUMNS, PAIRS, strict=True)
            ),
        ),
    ),
    Table(
        "epochs",
        "One row per 30-minute epoch that has a state. Each appears once, under its turbine and month.",
        (
            Column("start", TIME, "When the epoch begins"),
            _STATE,
            Column("distance", float, "Of its correlation matrix from the state's centroid"),
            MEAN_WIND,
            _MEAN_POWER,
        ),
    ),
    Table(
        "state_transitions",
        "One row per pair of states that followed each other, a state after itself included.",
        (
            Column("from_state", int, "An epoch's state"),
            Column("to_state", int, "The next epoch's"),
            Column("transitions", int, "How often"),
            Column("probability", float, "The share of all transitions from `from_state`"),
        ),
    ),
    Table(
        "state_dwell_times",
        "One row per state and length of stay.",
        (_STATE, Column("dwell_s", float, "Length of the stay"), Column("visits", int, "How often")),
        monthly=False,
    ),
    Table(
        "state_densities",
        "One row per state and node of wind speed and power: where the samples lie.",
        (
            STATE,
            Column("wind_speed_ms", float, "The node's wind speed, a multiple of 0.5 m/s", "wind"),
            Column("power_kw", float, "The node's power, a multiple of 1% of rated", "power"),
            Column("density", float, "Samples under a Gaussian of height 1; Wiedemann's contour is at 20"),
            Column("samples", int, "Samples nearest to the node"),
        ),
        monthly=False,
    ),
)
