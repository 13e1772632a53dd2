"""The `notify` key: who is told of alerts and failures."""

Notify = tuple[str, ...]
"""Names of environment variables that hold Apprise URLs."""
