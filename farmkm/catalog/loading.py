"""Reading catalog.yaml, with errors that name the key."""

import re
from pathlib import Path

from pydantic import Field, ValidationError

from farmkm.catalog.document import read_document
from farmkm.catalog.farm import Farm
from farmkm.catalog.section import Place, Section
from farmkm.errors import UsageError, did_you_mean


class Catalog(Section):
    """Where the results go, and the farms by name."""

    output: Place
    farms: dict[str, Farm] = Field(min_length=1)

    def farm_name(self, name: str | None) -> str:
        """`name` checked, or the only farm's if it is None."""
        if name is None and len(self.farms) > 1:
            raise UsageError(f"The catalog has several farms: {', '.join(self.farms)}. Pick one with --farm.")
        if name is not None and name not in self.farms:
            raise UsageError(f"The catalog has no farm '{name}'. {did_you_mean(name, self.farms)}")
        return name or next(iter(self.farms))


def load_catalog(path: str | Path) -> Catalog:
    """Read and check a catalog.

    Parameters
    ----------
    path
        The YAML file. Relative paths in it start at its folder.

    Returns
    -------
    Catalog
        With `output` and, by name, its `farms`. A mistake raises `UsageError`, which names the key.
    """
    path = Path(path)
    document = read_document(path)
    try:
        return Catalog.model_validate(document, context={"folder": path.parent})
    except ValidationError as error:
        raise UsageError(explain(error, str(path))) from None


def explain(error: ValidationError, source: str) -> str:
    """One line per wrong key."""
    by_key: dict[str, list[str]] = {}
    for problem in error.errors():
        key = ".".join(str(part) for part in problem["loc"] if not _UNION_MEMBER.match(str(part)))
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            message = "this key is required"
        elif problem["type"] == "model_type":
            message = "expected indented 'key: value' lines"
        by_key.setdefault(key or "top level", []).append(message)
    return "\n".join(f"{source}: {key}: {', or: '.join(messages)}" for key, messages in by_key.items())


_UNION_MEMBER = re.compile(r"literal\[|constrained-|function-")
