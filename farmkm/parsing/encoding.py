"""Bytes in any encoding to blocks of whole UTF-8 lines.

A file that names no encoding is taken for UTF-8. A byte that is not UTF-8 travels on as a private-use
character, so that its code page has to be guessed only if it turns up in text that is kept.
"""

import codecs
import re
from collections.abc import Iterable, Iterator

from farmkm.errors import DataError
from farmkm.parsing.vocabulary import FOREIGN_WORDS

LINE_BYTES = 2**20
"""The longest line. A row of 20,000 columns fits."""
HEAD_BYTES = 2**16
"""How much of a file tells its encoding."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gbk", "cp932", "cp949", "cp950")
_UNDECODED = 0xF700  # In Unicode's private range, which no export's text uses.
_AS_WESTERN = {_UNDECODED + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Western words hold an accented letter or two among plain ones. Other scripts come out as runs of them.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f]{3}|(?<![A-Za-z])[^\0-\x7f]{2}(?![A-Za-z])|[^\0-\x7fÀ-ÿŠšŽžŒœ°\xa0\u2013\u2019]"
)


def _set_aside(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return "".join(chr(_UNDECODED + byte) for byte in error.object[error.start : error.end]), error.end


codecs.register_error("farmkm.set_aside", _set_aside)


def as_western(text: str) -> str:
    """`text` with its undecoded bytes read as Windows-1252."""
    return text.translate(_AS_WESTERN)


def is_misdecoded(text: str) -> bool:
    """Whether `text` came from bytes that neither its encoding nor Windows-1252 makes sense of."""
    western = as_western(text)
    return "\ufffd" in western or (western != text and bool(_NOT_WESTERN.search(western)))


def detect_encoding(head: bytes, declared: str | None, expected: Iterable[str]) -> str | None:
    """The encoding of a file that begins with `head`, or None for UTF-8.

    Names that are `expected` from the catalog, or usual in wind power, can give a code page away.
    """
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.startswith(codecs.BOM_UTF8):
        return None
    if declared:
        return declared
    for encoding, high_bytes, low_bytes in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if high_bytes.count(0) > len(head) / 4 > 5 * low_bytes.count(0):
            return encoding
    if head.isascii():
        return None
    words = [
        word.casefold() for name in expected for word in re.findall(r"[^\W\d_]+", name) if not word.isascii()
    ]

    def evidence(encoding: str) -> tuple[int, int]:
        text = head.decode(encoding, "replace").casefold()
        # Debris can spell one short word by chance, but hardly two among the names at the top.
        usual = sum(word in text[:4000].replace(" ", "") for word in FOREIGN_WORDS)
        return sum(word in text for word in words), usual * (usual > 1)

    best = max(("utf-8", *_CODE_PAGES), key=evidence)
    return None if best == "utf-8" else best


def decoded(content: bytes, name: str, fallback: str | None = None) -> str:
    """A small file's text, with LF line ends. `fallback` is its encoding if it is not Unicode."""
    encoding = detect_encoding(content[:HEAD_BYTES], None, ())
    text = b"".join(line_blocks([content], encoding, name)).decode()
    if fallback and not encoding and as_western(text) != text:
        return b"".join(line_blocks([content], fallback, name)).decode()
    return text


def line_blocks(blocks: Iterable[bytes], encoding: str | None, name: str) -> Iterator[bytes]:
    """The text of the file `name` in UTF-8, cut after line ends, all of which have become LF."""
    rest, lone_return = b"", b""
    for block in _as_utf8(blocks, encoding, name):
        if not lone_return:
            block = block.removeprefix(codecs.BOM_UTF8)
            # Outside old Mac files a lone CR is debris, and editors do not count it as a line.
            lone_return = b"\n" if block.count(b"\r") > 2 * block.count(b"\n") else b" "
        text = rest + block
        if b"\r" in text:  # The last byte may be half of a CRLF.
            text = text.replace(b"\r\n", b"\n")
            text = text[:-1].replace(b"\r", lone_return) + text[-1:]
        _check_line_length(text, name)
        end = text.rfind(b"\n") + 1
        rest = text[end:]
        if end:
            yield text[:end]
    if rest := rest.rstrip(b"\r\x1a"):
        yield rest + b"\n"


def _as_utf8(blocks: Iterable[bytes], encoding: str | None, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else "farmkm.set_aside")
    try:
        for block in blocks:
            plain = encoding is None and block.isascii() and not decoder.getstate()[0]
            yield block if plain else decoder.decode(block).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        raise DataError(f"{name}: it is not {encoding} text ({error}). Correct ingest.encoding.") from None


def _check_line_length(text: bytes, name: str) -> None:
    start = 0
    while len(text) - start > LINE_BYTES:
        start = text.rfind(b"\n", start, start + LINE_BYTES + 1) + 1
        if not start:
            raise DataError(
                f"{name}: a line is longer than the limit of {LINE_BYTES:,} bytes. Check that the "
                "file is a table with one row on each line."
            )
