"""What a farm's or a turbine's data cannot give, in one sentence."""

import pandas as pd

from farmkm.wording import duration

_SUBJECTS = {
    "iec": "power curve of 10-minute means",
    "steady": "steady curve",
    "km_maps": "drift maps",
    "jumps": "jumps",
    "states": "states",
    "torque_curves": "torque curve",
}
"""The analyses whose absence a reader would notice. The others follow from these, or are side issues."""
_SLOW_S = 60


def what_is_lacking(omissions: pd.DataFrame, step_s: float | None) -> str | None:
    """Sum up rows of `omissions`. Where they all have one reason, give that too."""
    rows = omissions[omissions.analysis.isin(_SUBJECTS)]
    if not (subjects := [words for name, words in _SUBJECTS.items() if name in set(rows.analysis)]):
        return None
    listed = " or ".join(filter(None, (", ".join(subjects[:-1]), subjects[-1])))
    if step_s and step_s >= _SLOW_S and "iec" not in set(rows.analysis):
        return f"Data with a step of {duration(step_s)} gives no {listed}."
    return f"The data gives no {listed}." + f" {rows.reason.iloc[0]}" * (rows.reason.nunique() == 1)
