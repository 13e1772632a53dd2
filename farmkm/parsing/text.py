"""Single cells as people and spreadsheets type them."""

import math
import re
import unicodedata
from datetime import datetime, time, timedelta

from farmkm.parsing.encoding import as_western

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
MAY_BE_THOUSANDS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
"""A number such as `1,234`, whose mark may stand for decimals or for thousands."""


def tidy(cell: str) -> str:
    """A name without its padding, quotes and line breaks."""
    return " ".join(unicodedata.normalize("NFC", as_western(cell)).strip(' \t"\ufeff\0').split())


def typeset_number(cell: str) -> float:
    """Such as `1,234.5`, `1 234.5`, or with full-width digits or a true minus sign. NaN if it is none."""
    text = unicodedata.normalize("NFKC", as_western(cell)).replace("\u2212", "-").strip()
    if re.fullmatch(r"[-+]?([0-9]+|[1-9][0-9]{0,2}([, '\u2019][0-9]{3})+)(\.[0-9]*)?", text):
        return float(re.sub(r"[, '\u2019]", "", text))
    return math.nan


def lone_number(cell: str) -> float:
    """A number with no column around it to show its decimal mark. NaN if it is none, or is like `1,234`."""
    if "," in cell and re.match(MAY_BE_THOUSANDS, cell.strip()):
        return math.nan
    decimal_comma = cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".")
    return typeset_number(cell.translate(str.maketrans(".,", ",.")) if decimal_comma else cell)


def worksheet_text(cell: object) -> str:
    """A worksheet's cell as the text that a CSV file would hold."""
    if isinstance(cell, float) and cell.is_integer():  # Turbine 7 is stored as 7.0.
        return str(int(cell))
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell % timedelta(days=1)).time()
    return cell.isoformat() if isinstance(cell, datetime | time) else str(cell)
