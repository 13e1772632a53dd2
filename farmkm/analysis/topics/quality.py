"""The account of every row, and warnings about the data. Warnings are kept as counts, so they add too."""

from collections.abc import Iterator

import numpy as np

from farmkm.analysis.summary import Summary
from farmkm.analysis.topic import Findings, Subject
from farmkm.analysis.topics.power import conversion
from farmkm.dynamics.sums import Sums
from farmkm.results.tables.quality import REASONS
from farmkm.scada.clock import month_span
from farmkm.scada.limits import MEASURED
from farmkm.scada.series import Series

# The order of both is part of the summary format: add at the end only.
_COUNTS = ("rows_read", "rows_used", "repeated_rows", "normalised_rows", *(f"rows_{why}" for why in REASONS))
_FLAWS = {
    "impossible": "{signal} has {rows:,} sentinel or impossible values, which were ignored.",
    "frozen": "{signal} is frozen in {rows:,} rows, which were ignored.",
    "filled": "{share:.0%} of the rows repeat the row before, as after a logger's forward fill. {treatment}",
    "interpolated": "{signal} is interpolated in straight lines, so its increments understate the real ones.",
    "quantised": "{signal} is quantised in coarse steps of {size:.3g}, which distort its increments.",
    "irregular": "The timestamps are irregular, so many rows were moved far to fit a regular grid.",
    "far": "{rows:,} epochs lie far from every state. If operation has changed, run with --refit.",
}
_TREATMENTS = {
    "auto": "Jumps are estimated without them.",
    "keep": "They were kept, and make false jumps (cleaning.repeated_rows).",
}
_PER_FLAW = 32
_SLOW, _TOO_SLOW = 0.5, 0.8
"""The share of a deviation that relaxes within the lag. At 1 a sample remembers nothing of the one before."""


def account(series: Series) -> dict[str, Sums]:
    """In place of `summarise`, since a month with no usable row has an account too."""
    tally = series.tally
    keys = [list(_FLAWS).index(flaw) * _PER_FLAW + MEASURED.index(signal) for flaw, signal in tally.flags]
    flags = np.array([(rows, rows * size) for rows, size in tally.flags.values()]).reshape(-1, 2)
    start_us, end_us = month_span(series.month)
    return {
        "counts": Sums.of_dense(np.array([[tally.counts[name]] for name in _COUNTS])),
        "seconds": Sums.of_dense(np.array([[series.seconds_used, (end_us - start_us) / 1e6]])),
        "flags": Sums.grouped(np.array(keys), flags),
    }


def counts_of(summary: Summary) -> dict[str, int]:
    return dict(
        zip(_COUNTS, summary.sums["counts"].dense(len(_COUNTS))[:, 0].astype(int).tolist(), strict=True)
    )


def tabulate(subject: Subject) -> Findings:
    sums = subject.summary.sums
    counts = counts_of(subject.summary)
    used_s, calendar_s = sums["seconds"].values[0]
    stopped = sums.get("stopped_records")
    steps = subject.summary.steps("power_cells")
    warnings = [*_about_rows(counts), *_about_signals(subject, counts), *_about_sampling(subject, steps)]
    row = {
        **counts,
        "stopped_records": None if stopped is None else int(stopped.values.sum()),
        "hours_used": used_s / 3600,
        "coverage": used_s / calendar_s,
        "step_s": conversion(subject.settings).step_s(subject.summary),
        "wind_window_s": subject.calibration.wind_window_s,
        "warnings": "\n".join(warnings) or None,
    }
    yield "quality", row


def _about_rows(counts: dict[str, int]) -> Iterator[str]:
    if not counts["rows_used"]:
        yield "No row is usable."
    if counts["rows_out_of_range"] > 0.02 * counts["rows_read"]:
        share = counts["rows_out_of_range"] / counts["rows_read"]
        yield f"{share:.0%} of the rows are out of range. Check rated_power_kw and units."
    if counts["rows_duplicate"] > 0.1 * counts["rows_read"]:
        yield (
            f"{counts['rows_duplicate'] / counts['rows_read']:.0%} of the rows share their time with "
            "another, and only the last was used. Unless they are copies, export the data again with full "
            "timestamps, and with one turbine to a folder."
        )
    if outside := counts["rows_outside_month"]:
        yield f"{outside:,} rows lie outside their folder's UTC month. 'farmkm ingest' files rows by UTC."


def _about_signals(subject: Subject, counts: dict[str, int]) -> Iterator[str]:
    flags, treatment = subject.summary.sums["flags"], _TREATMENTS[subject.settings.cleaning.repeated_rows]
    if subject.settings.analysis.resample_s:
        treatment = "They went into the averages."
    for key, (rows, sizes) in zip(flags.keys, flags.values, strict=True):
        flaw, signal = divmod(int(key), _PER_FLAW)
        share = rows / max(1, counts["rows_used"])
        yield list(_FLAWS.values())[flaw].format(
            signal=MEASURED[signal], rows=int(rows), size=sizes / rows, share=share, treatment=treatment
        )


def _about_sampling(subject: Subject, steps: list[float]) -> Iterator[str]:
    if len(steps) > 1:
        others = " and ".join(f"{step:g} s" for step in steps[1:])
        yield f"The dynamics use months at {steps[0]:g} s, not those at {others}. See analysis.resample_s."
    if not steps:
        return
    points, analysis = subject.rows.get("fixed_points", [{}])[0], subject.settings.analysis
    slopes = points["drift_slope_per_s"][points["drift_slope_per_s"] < 0] if points else ()
    forgotten = -np.median(slopes) * steps[0] * analysis.lags[0] if len(slopes) else 0
    if steps[0] > analysis.slowest_step_s or forgotten > _TOO_SLOW:
        yield f"Sampling every {steps[0]:g} s is too slow to see the dynamics of the power."
    elif forgotten > _SLOW:
        yield (
            f"Sampling every {steps[0]:g} s is slow beside the power's response, so gusts between samples "
            "round the Langevin curve's knee and can read as jumps."
        )
