"""The `alerts` section: how large and how certain a change must be to be reported."""

from farmkm.catalog.section import Section


class Alerts(Section):
    """Thresholds of the `alerts` table."""
