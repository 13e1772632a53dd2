"""A file as a listing shows it."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Listed:
    """What a listing says of a file. `version` is the ETag on S3 and the modification time on disk."""

    name: str
    size: int
    version: str
    modified: float
