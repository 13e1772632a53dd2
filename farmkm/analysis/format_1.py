"""Summaries of format 1, whose sums did not name their analysis.

They stay in the totals of the analyses below, whatever those analyses' versions. So a version that changes
the layout of one of these sets of sums must give it a new name.
"""

from collections import Counter

import numpy as np

from farmkm.dynamics.sums import Sums

_SUMS = {
    "quality": ("counts", "seconds", "flags"),
    "power_increments": ("power_cells", "power_epochs", "power_fresh_cells", "power_fresh_epochs"),
    "iec": ("records", "stopped_records"),
    "site_wind": ("winds",),
    "joint": ("joint", "joint_running", "joint_transitions"),
    "rotation": (
        *("torque_cells", "torque_epochs", "torque_fresh_cells", "torque_fresh_epochs"),
        *("speed_cells", "speed_epochs"),
    ),
    "states": ("states", "state_stays", "state_transitions"),
}
_OWNERS = {name: analysis for analysis, names in _SUMS.items() for name in names}
_ROWS_USED = 1
"""Its key among the `counts`."""


def edition(analysis: str) -> str:
    """The key of an analysis's sums that come from a summary of format 1."""
    return f"{analysis}.format-1"


EPOCHS = f"{edition('states')}/epochs"


def renamed(sums: dict[str, Sums]) -> dict[str, Sums]:
    """Under their analyses, with the samples by step and signal, which format 1 did not keep."""
    found = {f"{edition(_OWNERS[name.partition('@')[0]])}/{name}": own for name, own in sums.items()}
    for name, cells in sums.items():
        if name.startswith("power_cells@"):
            samples = np.full((2, 1), max(1.0, cells.values[:, 0].sum()))
            found[f"{edition('quality')}/samples@{name.partition('@')[2]}"] = Sums.of_dense(samples[:1])
            found[f"{edition('quality')}/signals"] = Sums.of_dense(samples)  # Power and wind speed.
    return found


def months(sums: dict[str, Sums], with_data: str) -> Counter[str]:
    """The `months` of the summary. A stored sum of several counts as one, which only a warning quotes."""
    used = _ROWS_USED in sums["counts"].keys
    return Counter([with_data, *map(edition, _SUMS)] if used else [])
