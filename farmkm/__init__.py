"""How each turbine of a wind farm really converts wind to power, from fast SCADA data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from farmkm.analysis.arrays import km_map
    from farmkm.analysis.stored import estimate
    from farmkm.results.reader import open_results

__all__ = ["estimate", "km_map", "open_results"]
__version__ = "0.1.0"

_HOMES = {
    "estimate": "farmkm.analysis.stored",
    "km_map": "farmkm.analysis.arrays",
    "open_results": "farmkm.results.reader",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without numba and pandas.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'farmkm' has no attribute {name!r}")
