"""A farm's results on disk or S3. A reader sees all of a run or none of it.

Data files are named by what they depend on and never change. They are written first. Then one numbered commit
is created, only if that number is free: of two writers exactly one wins, and the other starts again from the
winner's commit. There is no lock, so a killed writer leaves nothing but unused files.
"""

import json
import re
from dataclasses import dataclass
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from farmkm.errors import FarmkmError
from farmkm.results.commit import FORMAT, Commit, summary_file, table_file
from farmkm.results.schema import TIME
from farmkm.storage import Folder

_COMMIT = re.compile(r"(\d{8})\.json")


def folder_name(text: str) -> str:
    """A user's name as one harmless part of a path."""
    return re.sub(r"^\.", "%2E", quote(text, safe=""))


@dataclass(frozen=True)
class Store:
    """The commits, summaries and tables of one farm, in its own `folder`."""

    folder: Folder

    @classmethod
    def of(cls, output: str, farm: str) -> "Store":
        """That of a farm, below the catalog's `output`."""
        return cls(Folder(output) / folder_name(farm))

    def numbers(self) -> list[int]:
        """Of the commits that are kept, oldest first."""
        matches = (_COMMIT.fullmatch(file.name) for file in (self.folder / "commits").files())
        return [int(match[1]) for match in matches if match]

    def latest_number(self) -> int:
        """0 if there is no commit."""
        return max(self.numbers(), default=0)

    def latest(self) -> Commit:
        """The current commit, or an empty one with number 0."""
        return self.commit(number) if (number := self.latest_number()) else Commit()

    def commit(self, number: int) -> Commit:
        """Raises `FarmkmError` if it is missing, damaged or of a newer format."""
        name = commit_file(number)
        try:
            document = json.loads(self.read(name))
            if document["format"] > FORMAT:
                raise FarmkmError(
                    f"{self.folder.path(name)} has format version {document['format']}, written by a newer "
                    f"farmkm. This one reads up to version {FORMAT}. Upgrade farmkm."
                )
            return Commit.model_validate(document)
        except (ValidationError, ValueError, KeyError, TypeError):
            raise FarmkmError(
                f"{self.folder.path(name)} is damaged. Restore it, or delete it to go back one commit."
            ) from None

    def publish(self, commit: Commit) -> bool:
        """False if another writer has published since the commit before this one."""
        if self.latest_number() >= commit.number:
            return False
        return self.folder.create(commit_file(commit.number), commit.model_dump_json().encode())

    def missing(self, commit: Commit) -> list[str]:
        """The files that `commit` needs and the store lacks."""
        present = {
            f"{part}/{file.name}" for part in ("summaries", "tables") for file in (self.folder / part).files()
        }
        return sorted(commit.files() - present)

    def summaries(self) -> set[str]:
        """The names of all finished summaries, those of interrupted runs included."""
        return {file.name.removesuffix(".npz") for file in (self.folder / "summaries").files()}

    def write_summary(self, name: str, content: bytes | memoryview) -> None:
        """Store a summary's bytes under its name."""
        self.folder.write(summary_file(name), content)

    def write_table(self, table: str, piece: str, rows: pa.Table) -> None:
        """Store one piece's rows of a table, as Parquet."""
        labels = [field.name for field in rows.schema if field.type not in (pa.float64(), TIME)]
        content = pa.BufferOutputStream()
        pq.write_table(
            rows, content, use_dictionary=labels, write_statistics=labels[:5], compression="snappy"
        )
        self.folder.write(table_file(table, piece), memoryview(content.getvalue()))

    def read_table(self, file: str, columns: list[str] | None = None) -> pa.Table:
        """The rows of one of a commit's table files, with all columns or the given ones."""
        try:
            return pq.ParquetFile(pa.BufferReader(self.read(file))).read(columns, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise self.unreadable(file, f"is damaged ({error})") from None

    def read(self, file: str) -> bytes:
        """A file that a commit needs, so that its absence is an error with a cure."""
        try:
            return self.folder.read(file)
        except FileNotFoundError:
            raise self.unreadable(file, "is missing") from None

    def unreadable(self, file: str, problem: str) -> FarmkmError:
        """The error for a stored file. `problem` goes on from its path, as in "is missing"."""
        return FarmkmError(
            f"{self.folder.path(file)} {problem}. If 'farmkm gc' has dropped the commit, open the latest. "
            "Otherwise restore the file, or recompute everything with 'farmkm backfill' and no range."
        )


def commit_file(number: int) -> str:
    """Its name in the store. The zeros make a listing sort by number."""
    return f"commits/{number:08}.json"
