"""Reading catalog.yaml, with errors that name the key."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml
from pydantic import Field, ValidationError

from farmkm.catalog.farm import Farm
from farmkm.catalog.section import Place, Section
from farmkm.errors import UsageError, did_you_mean


class Catalog(Section):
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
    path = Path(path)
    try:
        with path.open("rb") as file:
            document = yaml.load(file, _TextLoader)
    except FileNotFoundError:
        raise UsageError(
            f"There is no catalog at {path}. Name one with --catalog, or write one with 'farmkm init FILE'."
        ) from None
    except OSError as error:
        raise UsageError(f"Cannot read the catalog {path}: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise UsageError(f"{path} is not valid YAML in UTF-8: {error}") from None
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


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for pydantic to convert. YAML would read turbine 010 as 8, and NO as false."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"the key '{key.value}' is given twice", key.start_mark
                )
            seen.append(key.value)
        return super().construct_mapping(node, deep)
