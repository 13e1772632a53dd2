"""Bounds on what `ingest` accepts. They lie well above real use; docs/ingest.md states them."""

import numpy as np

LINE_BYTES = 2**20
COLUMNS = 20_000
TURBINES = 2_000
TURBINE_ID_LENGTH = 64

# SCADA text packs to between a third and a fiftieth of its size.
UNPACKED_RATIO = 200
UNPACKED_ALLOWANCE_BYTES = 64 * 2**20
ARCHIVE_DEPTH = 3

# A workbook is the one format that has to be held in memory.
WORKBOOK_BYTES = 2**30
WORKBOOK_CELLS = 50_000_000

FIRST_YEAR, LAST_YEAR = 1990, 2099
FIRST_US, END_US = (
    int(np.datetime64(str(year), "us").astype(np.int64)) for year in (FIRST_YEAR, LAST_YEAR + 1)
)
