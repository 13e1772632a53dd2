"""A hook for mkdocs. A link that leaves docs/ works in a clone, but its target is not on the site."""

import re


def on_page_markdown(markdown: str, **_: object) -> str:
    """Name such a target instead of linking to it."""

    def named(link: re.Match[str]) -> str:
        text, path = link.groups()
        return text if path in text else f"{text} (`{path}` in the repository)"

    return re.sub(r"\[([^\]]+)\]\(\.\./([^)#]+)[^)]*\)", named, markdown)
