"""Bounds on what `ingest` accepts. They lie well above real use; docs/ingest.md states them.

Those on lines, workbooks and years hold for all that is read, and are in `farmkm.parsing`.
"""

COLUMNS = 20_000
TURBINE_ID_LENGTH = 64

# SCADA text packs to between a third and a fiftieth of its size.
UNPACKED_RATIO = 200
UNPACKED_ALLOWANCE_BYTES = 64 * 2**20
ARCHIVE_DEPTH = 3
