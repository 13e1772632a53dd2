"""The base of every part of the catalog."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator

from farmkm.errors import did_you_mean


class Section(BaseModel):
    """Frozen, and strict about its keys: a misspelt one must not pass as a default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:  # A heading whose keys are all commented out.
            return {}
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {did_you_mean(str(key), cls.model_fields)}")
        return given


def _locate(place: str, info: ValidationInfo) -> str:
    if place.startswith("s3://"):
        if "@" in place.split("/")[2]:
            raise ValueError("credentials do not belong in a URL. Set them in the AWS_* variables")
        return place.rstrip("/")
    if "://" in place or not place:
        raise ValueError("expected a path or s3://bucket/prefix")
    return str(Path((info.context or {}).get("folder", "."), Path(place).expanduser()).resolve())


Place = Annotated[str, AfterValidator(_locate)]
"""An `s3://` URL or a path, made absolute from the catalog's folder."""
