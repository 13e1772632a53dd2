"""Bounds on what `ingest` accepts. They lie well above real use; docs/ingest.md states them.

Those on lines, workbooks and years hold for all that is read, and are in `farmkm.parsing`.
"""

COLUMNS = 20_000  # A spreadsheet ends at 16,384.
TURBINE_ID_LENGTH = 64  # Longer cells are messages, not ids.

# SCADA text packs to between a third and a fiftieth of its size.
UNPACKED_RATIO = 200
UNPACKED_ALLOWANCE_BYTES = 64 * 2**20  # Whatever the ratio, since a short, even file packs far better.
ARCHIVE_DEPTH = 3  # A zip of zips of gzipped files. An archive may also hold itself.
