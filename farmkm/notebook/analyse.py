"""A run on a DataFrame. It takes the stages of `farmkm run`, with folders in memory and no cluster."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pydantic import ValidationError

from farmkm.analysis.declaration import Analysis
from farmkm.analysis.farm.declaration import FarmAnalysis
from farmkm.analysis.suite import Declared
from farmkm.catalog import Catalog, Farm
from farmkm.catalog.loading import explain
from farmkm.errors import UsageError
from farmkm.notebook.frames import FRAME, lay_out
from farmkm.notebook.patience import progress_if_long
from farmkm.notebook.results import FarmResults
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import update
from farmkm.storage import Folder

_FROM_ATTRS = ("rotor_diameter_m", "cut_in_ms", "turbines")
_ONLY_FOR_RUNS = ("scada", "output", "notify", "heartbeat")


def analyse(
    frame: pd.DataFrame,
    rated_power_kw: float | None = None,
    *,
    farm: str = "farm",
    analyses: Iterable[Declared] = (),
    **keys: Any,
) -> FarmResults:
    """Analyse the SCADA data of one turbine or of a farm.

    The tables are those that `farmkm run` would publish for the same data. The work is done in this process,
    with no files, Dask or Prefect, and the frame is not changed. After a few seconds it shows its progress
    on standard error.

    Parameters
    ----------
    frame
        A row for each turbine and time, in any order. It needs `time`, as a column or as the index, `power`
        in kW and `wind_speed` in m/s. A farm needs `turbine` too; without it, all rows are those of a turbine
        `T01`. The catalog's other standard columns, such as `rotor_speed`, `pitch`, `wind_direction` and
        `temperature`, are used where they are present. Turbines may also stand side by side, as with
        `columns={"power": "pow_{turbine}", "wind_speed": "ws_{turbine}"}`.
    rated_power_kw
        The turbines' rated power. A mixed farm gives `turbine_types` instead. With neither, it is taken from
        `frame.attrs`, where `read_export` and `example` leave what they know of the farm.
    farm
        The name in the tables and in the report.
    analyses
        Analyses of your own, to run beside farmkm's. See `farmkm.extending`.
    **keys
        A farm's keys in the catalog, with a dictionary for each section. For example
        `columns={"power": "P_avg"}`, `units={"power": "MW"}`, `timezone="Europe/Berlin"` for times that carry
        no zone (they are UTC otherwise), `timestamps="end"`, `cleaning={"exclude_status": [13]}` or
        `analysis={"preset": "wiedemann"}`. `reference_curve` takes a path, or a DataFrame with the columns
        `wind_speed` in m/s and `power` in kW.

    Returns
    -------
    FarmResults
        The tables, figures and report, as `open_results` gives them.

    Raises
    ------
    farmkm.errors.FarmkmError
        If a keyword is wrong, a column is missing or no turbine-month can be read. The message has the cure.

    Warns
    -----
    UserWarning
        For each warning of the run, such as rows without a time or a frozen sensor. `warnings` of the
        results keeps them.

    Notes
    -----
    The states and the wind window are fitted on a sample of 12 to 48 turbine-months, and a run keeps those of
    its first night. So a run that has grown since, or one on more than 12 turbine-months in files of another
    size, may have another calibration, and slightly other estimates.

    Examples
    --------
    >>> import farmkm
    >>> results = farmkm.analyse(farmkm.example(step_s=600), rated_power_kw=2000)
    >>> losses = results.table("incidents").query("kind == 'performance'")
    >>> sorted(losses[["turbine", "cause", "status"]].values.tolist())
    [['T02', 'anemometer', 'open'], ['T03', 'turbine', 'open']]
    """
    if not isinstance(frame, pd.DataFrame):
        raise UsageError(
            f"analyse takes a pandas DataFrame, not a {type(frame).__name__}. "
            "Read files with farmkm.read_export, and convert another library's table with its to_pandas."
        )
    added = _declarations(analyses)
    entry = _farm(keys | {"rated_power_kw": rated_power_kw}, frame.attrs)
    scada, remarks = lay_out(frame, entry)
    # The files hold the records' starts, whatever the frame's times were.
    catalog = Catalog.model_construct(
        output="memory", farms={str(farm): entry.model_copy(update={"timestamps": "start"})}
    )
    request = Request(catalog, str(farm), analyses=added, folders=(scada, Folder.in_memory("memory")))
    with progress_if_long() as progress:
        outcome = update(request, Workers(0, progress=progress))
    found = outcome.results
    remarks += outcome.warnings
    results = FarmResults(found.farm, found.store, found.commit, analyses=added, remarks=tuple(remarks))
    for text in results.warnings:
        warnings.warn(text, stacklevel=2)
    return results


def _declarations(analyses: Any) -> tuple[Declared, ...]:
    listed = tuple(analyses) if isinstance(analyses, Iterable) else (analyses,)
    if not all(isinstance(one, Analysis | FarmAnalysis) for one in listed):
        raise UsageError(
            "analyses takes declarations of the classes Analysis and FarmAnalysis in farmkm.extending. "
            "The catalog's section of options is called analysis."
        )
    return listed


def _farm(keys: dict[str, Any], attrs: Mapping[Any, Any]) -> Farm:
    """The keywords as a farm of the catalog. Where they are silent, the frame's `attrs` speak."""
    keys = {key: _plain(value, key) for key, value in keys.items() if value is not None}
    for key in (key for key in _ONLY_FOR_RUNS if key in keys):
        raise UsageError(f"analyse reads the frame and publishes nothing, so it takes no '{key}'.")
    if "turbine_types" not in keys and "rated_power_kw" not in keys:
        if not attrs.get("rated_power_kw"):
            raise UsageError("analyse needs rated_power_kw or, for a mixed farm, turbine_types.")
        keys["rated_power_kw"] = attrs["rated_power_kw"]
    known = {key: attrs[key] for key in _FROM_ATTRS if key in attrs}
    if "turbines_file" in keys:
        known.pop("turbines", None)
    if attrs.get("normalise_density") is False and isinstance(cleaning := keys.get("cleaning", {}), dict):
        keys["cleaning"] = {"normalise_density": False} | cleaning
    try:
        return Farm.model_validate(known | keys | {"scada": "."}).model_copy(update={"scada": FRAME})
    except ValidationError as error:
        raise UsageError(explain(error, "analyse")) from None


def _plain(value: Any, key: str) -> Any:
    """With paths as text and a curve as a mapping, which is what the catalog has."""
    if key == "reference_curve" and isinstance(value, pd.DataFrame):
        if not {"wind_speed", "power"} <= set(value.columns) or not value.wind_speed.is_unique:
            raise UsageError("reference_curve needs the columns wind_speed and power, with each wind once.")
        return dict(zip(value.wind_speed.tolist(), value.power.tolist(), strict=True))
    if isinstance(value, dict):
        return {name: _plain(inner, name) for name, inner in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value
