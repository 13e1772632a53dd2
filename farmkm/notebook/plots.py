"""The report's figures as methods of results. Unlike the functions, they draw where pyplot shows it."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Any

from matplotlib.axes import Axes

from farmkm.report import figures
from farmkm.results.reader import Results

_SIZE_IN = (7.2, 4.4)
_RESULTS_ENTRY = re.compile(r"(?m)^results\n(?: +.*\n)+")
_TYPE_ENTRY = "turbine_type\n    In a mixed farm, the type whose turbines are pooled or compared.\n"


def _as_method(draw: Callable[..., Axes]) -> Callable[..., Axes]:
    @wraps(draw)
    def plot(results: Results, *arguments: Any, turbine_type: str | None = None, **options: Any) -> Axes:
        shown = results if turbine_type is None else figures.of_type(results, turbine_type)
        if options.get("ax") is not None:
            return draw(shown, *arguments, **options)
        from matplotlib import pyplot

        figure, options["ax"] = pyplot.subplots(figsize=_SIZE_IN, layout="constrained")
        try:
            return draw(shown, *arguments, **options)
        except Exception:
            pyplot.close(figure)  # A notebook would show it empty below the error.
            raise

    signature = inspect.signature(draw)
    added = inspect.Parameter(
        "turbine_type", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=str | None
    )
    vars(plot)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), added])
    plot.__name__ = plot.__qualname__ = f"plot_{draw.__name__}"
    text = _RESULTS_ENTRY.sub("", inspect.getdoc(draw) or "")
    plot.__doc__ = text.replace("\nReturns\n---", f"{_TYPE_ENTRY}\nReturns\n---", 1)
    return plot


PLOTS = {
    name: _as_method(draw)
    for name in figures.__all__
    if {"results", "ax"} <= inspect.signature(draw := getattr(figures, name)).parameters.keys()
}
"""By the name of the function in `farmkm.report.figures`."""
