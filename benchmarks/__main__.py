import os
import platform
import sys
from importlib import import_module

NAMES = (
    "accuracy",
    "physical",
    "halves",
    "intervals",
    "kernel",
    "whole_run",
    "flawed_month",
    "memory",
    "nightly",
    "fifth_year",
    "ten_minutes",
    "object_store",
    "ingest",
    "start_up",
    "compiling",
    "report",
    "farm_stage",
    "many_months",
)
"""These take longer, and run only by name: injection, steady_ids, parts, faults, fuzzing."""

if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        import_module(f"benchmarks.{name}").main()
