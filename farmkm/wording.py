"""Numbers and lists in sentences. Nothing that is there is rounded to nothing."""

from collections.abc import Sequence

_SPANS = (("hour", 3600), ("minute", 60), ("second", 1))


def counted(number: int, noun: str) -> str:
    """Such as `1 row` and `1,200 rows`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def first_few(names: Sequence[str], most: int = 5) -> str:
    """The first `most` names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def share(fraction: float) -> str:
    """A share as `67%`, `0.3%` or `under 0.1%`. Only none is `0%`, and only all is `100%`."""
    percent = 100 * fraction
    if 0 < percent < 0.1:
        return "under 0.1%"
    if 99.9 < percent < 100 - 1e-9:
        return "over 99.9%"
    near_an_end = percent < 10 or 99 < percent < 100
    return f"{percent:.1f}".removesuffix(".0") + "%" if near_an_end else f"{percent:,.0f}%"


def two_digits(value: float) -> str:
    """Write a size to two significant digits, with separators and no exponent."""
    return f"{float(format(abs(value), '.2g')):,.6f}".rstrip("0").removesuffix(".")


def duration(seconds: float) -> str:
    """A length of time as `20 minutes`, `1 hour`, `1.5 hours` or `8,760 hours`."""
    # From 0.99 on, a span is nearer to one of the larger unit than to any other round number.
    noun, length = next((span for span in _SPANS if seconds >= 0.99 * span[1]), _SPANS[-1])
    amount = seconds / length
    if amount < 0.95:
        number = f"{amount:.2g}"
    else:
        number = f"{amount:.1f}".removesuffix(".0") if amount < 10 else f"{amount:,.0f}"
    return f"{number} {noun}{'s' * (number != '1')}"


def shown(text: str, longest: int = 60) -> str:
    """Text from a file, quoted, short and safe to print."""
    printable = "".join(c if c.isprintable() else "?" for c in text[:longest])
    return f"'{printable}{'...' * (len(text) > longest)}'"
