"""What a column's name says: its quantity, its statistic, and how it was corrected or stamped."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from farmkm.parsing import spellings
from farmkm.parsing.names import fold, unit_in, without_unit

_LONGEST_NAME_WORDS = 12  # Anything longer is a sentence.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+")
_IDEOGRAPH = re.compile("[\u3040-\u9fff\uac00-\ud7af]")
_AVERAGING_TIME = re.compile(r"(?i)(?<![a-z\d])10[ _-]?min(ute)?s?|(?<!\d)(1|2|5|10|15|30)min")
_DENSITY = r"(?:air[\W_]*)?(?:density|dens|rho)|(?:luft)?dichte|densidade?|densite|(?:空气)?密度"
_CORRECTED = r"(?:corr|korr|adj|ajust|norm|compens|bereinig)(?-i:[a-z]*|[A-Z]*?(?=WIND|\b|_))|修正|校正|折算"
_AT_REFERENCE = rf"(?:standard|reference|ref)[\W_]*(?:{_DENSITY})|1[.,]225"
_DENSITY_CORRECTED = re.compile(
    rf"(?i){_AT_REFERENCE}|(?:{_DENSITY})[\W_]*(?:{_CORRECTED})"
    rf"|(?:{_CORRECTED})[\W_]*(?:\w{{1,3}}[ _]){{0,2}}(?:{_DENSITY})"
)
_NORMALISED = re.compile(r"(?i)normali[sz]|normiert|(?<![a-z])norm(?![a-z])|标准化|归一化")


def _plain(text: str) -> str:
    """Without accents, and with the Latin letters that have none to lose spelt in ASCII."""
    text = text.replace("ß", "ss").translate(str.maketrans("øØłŁ\u0131", "oOlLi"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


def _by_word(lists: dict[str, str]) -> dict[str, str]:
    return {word: kind for kind, words in lists.items() for word in words.split()}


_PHRASES = {
    spelling.lstrip("!"): (role, rank, spelling.startswith("!"))
    for role, listed in spellings.ROLES.items()
    for rank, spelling in enumerate(listed.split())
}
_STATISTICS, _TIME_PARTS = _by_word(spellings.STATISTICS), _by_word(spellings.TIME_PARTS)
_EDGES = _by_word({"start": spellings.START, "end": spellings.END})
_WEAK_EDGES = _by_word({"start": spellings.FROM, "end": spellings.UNTIL})
_IDLE = {*spellings.IDLE.split(), *_STATISTICS}
_ANOTHER_QUANTITY, _ELSEWHERE, _INSIDE = (
    set(words.split()) for words in (spellings.ANOTHER_QUANTITY, spellings.ELSEWHERE, spellings.INSIDE)
)
_KNOWN = {*_PHRASES, *_IDLE, *_ANOTHER_QUANTITY, *_ELSEWHERE, *_EDGES, *_WEAK_EDGES}
_IDEOGRAPHIC = re.compile(f"({'|'.join(sorted(filter(_IDEOGRAPH.match, _KNOWN), key=len, reverse=True))})")

FOREIGN_WORDS = tuple(sorted(word for word in _PHRASES if not word.isascii()))
"""Names outside the Latin script, by which a file's code page can be told."""


@dataclass(frozen=True, order=True)
class Meaning:
    """`doubt` orders the names that may mean the same `role`."""

    doubt: float
    role: str


def word_spans(name: str) -> list[tuple[int, int]]:
    """Where the words of a name stand, also those that are glued together, as in `WTG01ACTIVEPOWERAVG`."""
    spans = []
    for word in _WORD.finditer(name):
        start = word.start()
        for part in _unglued(word[0]):
            spans.append((start, start + len(part)))
            start += len(part)
    return spans


@lru_cache(maxsize=2**14)
def _unglued(word: str) -> tuple[str, ...]:
    if _IDEOGRAPH.search(word):
        return tuple(filter(None, _IDEOGRAPHIC.split(word)))
    if not word.isascii() or len(word) > 40:
        return (word,)
    if parts := _known_parts(word.lower()):
        return parts
    # Capitals hide where an id such as NORTH ends. Only a long, and so certain, name can show it.
    for cut in range(1, len(word)) if word.isupper() else ():
        parts = _known_parts(word[cut:].lower())
        if parts and (parts[0] == "reactive" or (len(parts[0]) > 8 and not word[:cut].endswith("RE"))):
            return (word[:cut], *parts)
    for cut in range(len(word) - 1, max(len(word) - 4, 7), -1) if word.isupper() else ():
        if parts := _known_parts(word[:cut].lower()):  # The letters of an id follow, as in POWERAVGWT01.
            return (*parts, word[cut:])
    return (word,)


@lru_cache(maxsize=2**14)
def _known_parts(word: str) -> tuple[str, ...]:
    """`word` as a row of known words, or nothing.

    Short words fit anywhere, so they count only at the end,
    or before a statistic as in `wsavg`.
    """
    if word in _KNOWN:
        return (word,)
    for cut in range(len(word) - 2, 2, -1):
        if word[:cut] in _KNOWN and (rest := _known_parts(word[cut:])):
            return (word[:cut], *rest)
    statistic_at = (cut for cut in (1, 2) if word[:cut] in _PHRASES and word[cut:] in _STATISTICS)
    return next(((word[:cut], word[cut:]) for cut in statistic_at if len(word) > cut + 2), ())


@lru_cache(maxsize=2**16)
def _words(name: str) -> tuple[str, ...]:
    plain = _AVERAGING_TIME.sub(" ", _DENSITY_CORRECTED.sub(" corrected ", _plain(without_unit(name))))
    words = (plain[start:end].lower() for start, end in word_spans(plain))
    minutes = unit_in(name) == "min"
    return tuple(word for word in words if word not in spellings.FILLERS and not (minutes and word == "min"))


@lru_cache(maxsize=2**16)
def meaning(name: str) -> Meaning | None:
    """The role that the longest known phrase in `name` gives it.

    A minimum, maximum or deviation has none, except for the deviation of the wind speed.
    """
    words = ("scaled", "power") if _words(name) == ("relative", "power") else _words(name)
    if len(words) > _LONGEST_NAME_WORDS or _ANOTHER_QUANTITY.intersection(words):
        return None
    found = []
    for start in range(len(words)):
        for end in range(start + 1, len(words) + 1):
            if (phrase := "".join(words[start:end])) not in _PHRASES:
                continue
            role, rank, alone = _PHRASES[phrase]
            others = [word for word in words[:start] + words[end:] if word not in _IDLE]
            if role in ("temperature", "pressure") and alone:
                others += _INSIDE.intersection(words)
            if not (alone and others):
                doubt = rank / 100 + sum(3 if word in _ELSEWHERE else 1 for word in others)
                doubt += (edge(name) == "end") / 4 - ("utc" in words) / 2
                doubt += role == "power" and unit_in(name) in ("kWh", "Wh", "MWh", "%", "pu")
                found.append((phrase not in _IDLE, len(phrase), Meaning(doubt, role)))
    if not found:
        return None
    best, kind = max(found)[2], statistic(name)
    if kind == "deviation" and best.role == "wind_speed":
        return Meaning(best.doubt, "wind_speed_std")
    return best if kind in (None, "mean") else None


def named(role: str, names: list[str]) -> list[int]:
    """The positions of the names that may mean `role`, the likeliest first."""
    meanings = [
        (found, at) for at, name in enumerate(names) if (found := meaning(name)) and found.role == role
    ]
    return [at for _, at in sorted(meanings)]


def names_a_turbine(name: str) -> bool:
    """Whether `name` can only head turbine ids. `plant`, `unit` or `name` may head other things."""
    words = _words(name)
    vague = {"station", "unit", "device", "设备", "system", "plant", "serial", "serien", *_IDLE}
    return bool(named("turbine", [name])) and bool(
        {"turbine", "wtg", "风机", "机组"} & {*words} or {*words} - vague
    )


def statistic(name: str) -> str | None:
    """`mean`, `minimum`, `maximum` or `deviation`, if the name says which it holds."""
    kinds = [_STATISTICS[word] for word in _words(name) if word in _STATISTICS]
    return next((kind for kind in kinds if kind != "mean"), kinds[0] if kinds else None)


def edge(name: str) -> str | None:
    """`start` or `end`, if the name of a column of times says which edge of an interval they are."""
    words = [word for word in _words(name) if word not in _PHRASES]
    edges = {_EDGES[word] for word in words if word in _EDGES}
    if len(words) == 1 and words[0] in _WEAK_EDGES:
        edges.add(_WEAK_EDGES[words[0]])
    return edges.pop() if len(edges) == 1 else None


def place(name: str) -> frozenset[str]:
    """The words that put a sensor away from the turbine, such as `mast`."""
    return frozenset(_ELSEWHERE.intersection(_words(name)))


@lru_cache(maxsize=2**16)
def time_part(name: str) -> str | None:
    """`year`, `month`, `day`, `hour` and so on, if the column holds just that."""
    return _TIME_PARTS.get(fold(_plain(re.sub(r"\s*[\[(].*", "", name))))


def is_normalised(name: str) -> bool:
    """Whether the name says that the values were scaled, without saying how."""
    return bool(_NORMALISED.search(name)) or _words(name) == ("relative", "power")


def is_density_corrected(wind_name: str) -> bool:
    """Whether a wind speed is at the reference air density. IEC 61400-12-1 calls that `normalised`."""
    plain = _plain(wind_name[:200])
    apart = re.search(f"(?i){_DENSITY}", plain) and re.search(f"(?i)(?<!un)(?<!in)(?:{_CORRECTED})", plain)
    return bool(apart or re.search(f"(?i){_AT_REFERENCE}", plain)) or (
        is_normalised(plain) and "unnorm" not in plain.lower()
    )
