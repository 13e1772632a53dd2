"""From templates to HTML, and from a turbine's id to its page's name."""

import base64
import calendar
import hashlib
import re
from collections import Counter
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from farmkm.wording import counted, duration

INDEX = "index.html"
TURBINES = "turbines"
GENERATOR = '<meta name="generator" content="farmkm">'
"""Every page holds this, which tells it from a user's own file."""

_PLAIN = re.compile(r"(?!(CON|PRN|AUX|NUL|COM\d|LPT\d)$)[A-Z0-9][A-Z0-9_-]{0,39}")


def page_name(turbine: str) -> str:
    """Safe in a URL, and distinct on every file system, whether or not it tells upper case from lower."""
    if _PLAIN.fullmatch(turbine):
        return f"{TURBINES}/{turbine}.html"
    readable = re.sub(r"[^A-Za-z0-9]+", "-", turbine)[:40].strip("-")
    return f"{TURBINES}/{readable or 'turbine'}~{hashlib.sha256(turbine.encode()).hexdigest()[:10]}.html"


def render(template: str, **values: Any) -> bytes:
    """A page from one of `templates/`. Values are escaped unless they are `Markup`."""
    return _environment().get_template(template).render(values).encode()


def number(value: float | None, digits: int = 0, unit: str = "", signed: bool = False) -> str:
    """A dash stands for what is not known."""
    if value is None or value != value:
        return "\N{EN DASH}"
    value = round(value, digits) + 0
    return f"{value:{'+' if signed and value else ''},.{digits}f}".replace("-", "\N{MINUS SIGN}") + unit


def amount(value: float | None, unit: str = "") -> str:
    """With one decimal while that matters."""
    return number(value, int(value is not None and abs(value) < 99.95), unit)


def span(months: list[str]) -> str:
    """From the first to the last."""
    return min(months) if len(set(months)) == 1 else f"{min(months)} to {max(months)}"


def _share(fraction: float) -> str:
    """Only all is 100%."""
    return number(99.9 if 0.999 < fraction < 1 else 100 * fraction, 1, "%")


def _months_by_year(months: list[str]) -> list[tuple[str, int]]:
    return list(Counter(month[:4] for month in months).items())


def _month_name(month: str) -> str:
    return calendar.month_abbr[int(month[5:])]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("farmkm.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "counted": counted, "page": page_name, "span": span}
    environment.filters |= {"groupby_year": _months_by_year, "month_name": _month_name}
    environment.filters |= {"amount": amount, "duration": duration, "share": _share}
    environment.tests["known"] = pd.notna
    # A page's policy lets no script run but this one, which it knows by its hash.
    script = files("farmkm.report").joinpath("templates/pointer.js").read_text("utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment.globals |= {"generator": GENERATOR, "script": script, "script_hash": script_hash}
    return environment
