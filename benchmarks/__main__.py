import os
import platform
import sys
from importlib import import_module

NAMES = (
    "accuracy",
    "kernel",
    "whole_run",
    "flawed_month",
    "memory",
    "nightly",
    "object_store",
    "ingest",
    "start_up",
    "many_months",
)

if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        import_module(f"benchmarks.{name}").main()
