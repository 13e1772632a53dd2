"""The `notify` key: who is told of alerts and failures."""

import re
from typing import Annotated

from pydantic import BeforeValidator

_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def _variable_names(given: object) -> object:
    names = [] if given in (None, "") else given if isinstance(given, list | tuple) else [given]
    for position, name in enumerate(names, start=1):
        # The entry is not quoted, since it may be the secret URL itself.
        if not isinstance(name, str) or not _VARIABLE.fullmatch(name):
            raise ValueError(
                f"entry {position} is not the name of an environment variable. Put the URL into a variable, "
                "and name that here, with no $: notify: [TEAMS_URL]"
            )
    return tuple(dict.fromkeys(names))


Notify = Annotated[tuple[str, ...], BeforeValidator(_variable_names)]
"""Names of environment variables that hold Apprise URLs."""
