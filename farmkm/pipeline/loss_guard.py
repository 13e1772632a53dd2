"""A guard against accidents that would wipe results: a share half mounted, a wrong path, a wrong column."""

from collections.abc import Container

from farmkm.errors import DataError
from farmkm.results.commit import Commit


def refuse_great_loss(base: Commit, remaining: Container[tuple[str, str]], why: str) -> None:
    """Raise if more than half of the published turbine-months are not among `remaining`."""
    published = [key for key, own in base.turbine_months().items() if own.summary and not own.empty]
    lost = [key for key in published if key not in remaining]
    if 2 * len(lost) > len(published):
        raise DataError(
            f"{len(lost)} of {len(published)} published turbine-months, such as {' '.join(lost[0])}, would "
            f"lose their results: {why} The published results were left as they are. "
            "If the loss is meant, run once with --allow-loss."
        )
