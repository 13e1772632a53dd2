"""Seeded faults at the storage layer, and what must hold after each.

python -m benchmarks faults               # seeds 0 to 999
python -m benchmarks.faults 417           # replays one
python -m benchmarks.faults 0 35          # a range, with both ends
"""

from collections import Counter
from collections.abc import Sequence


def main(seeds: Sequence[int] = range(1000)) -> None:
    """Print each seed that fails, or each of a few, and then the faults by kind and command."""
    from benchmarks.faults.trials import COMMANDS, KINDS, trials

    counts, media, failures = Counter(), Counter(), 0
    for trial in trials(seeds):
        counts[trial.kind, trial.command] += 1
        media[trial.medium] += 1
        failures += bool(trial.failure)
        if trial.failure or len(seeds) <= 100:
            print(f"{trial}: {trial.failure or 'ok'}", flush=True)
    print(f"\n| Fault | {' | '.join(COMMANDS)} | All |\n{'|---' * (len(COMMANDS) + 2)}|")
    for kind in KINDS:
        row = [counts[kind, command] for command in COMMANDS]
        print(f"| {kind} | {' | '.join(map(str, row))} | {sum(row)} |")
    spread = ", ".join(f"{number} on {medium}" for medium, number in sorted(media.items()))
    print(f"\n{len(seeds)} seeds ({spread}), {failures} failed")
    if failures:
        raise SystemExit(1)
