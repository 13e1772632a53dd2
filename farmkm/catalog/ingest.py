"""The `ingest` section: how a farm's exported files are written."""

from farmkm.catalog.section import Section


class Ingest(Section):
    """What cannot be told from an export itself."""
