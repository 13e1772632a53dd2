"""What each figure shows, as a `Chart` made from the published tables. Each may raise `rows.Missing`.

`farmkm.report.figures` has the same names, and documents them.
"""

WIND, POWER = "Wind speed (m/s)", "Power (kW)"
