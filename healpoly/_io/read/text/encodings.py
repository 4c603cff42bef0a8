"""Text encodings: what a file marks is obeyed, and what it leaves open is not guessed."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

import pyarrow as pa

from ...._core.errors import HealpolyError
from ...._core.hints import Hint
from ...._tables.arrow import text_bytes
from ..unpacking import Stream

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_OF_OTHERS = (
    b"<stata_dta>",
    b"$FL2",
    b"$FL3",
    b"HEADER RECORD*",
    b"%PDF",
    b"BZh91AY",
)  # which start as text does
_WORD_OF_ANOTHER_SCRIPT = re.compile(rb"[\xc0-\xff]{3}|(?<![A-Za-z])[\xc0-\xff]+(?![A-Za-z\x80-\xff])")


class UnknownEncodingError(HealpolyError):
    def __init__(self, value: bytes) -> None:
        readings = (
            f"{value.decode(page, 'replace')[:40]!r} in {page}" for page in ("cp1252", "cp1250", "cp1251")
        )
        super().__init__(f"the text is not UTF-8, and reads {', '.join(readings)}: {Hint.NAME_ENCODING}")
        self.value = value


def utf8_blocks(stream: Stream, size: int, encoding: str | None) -> Iterator[bytes]:
    """Yield the stream without its mark. Unmarked bytes pass as they are, for ``decode`` to judge."""
    block = stream.read(size)
    _refuse_binary(block[:1024], encoding)
    if block.startswith(codecs.BOM_UTF8):
        block, encoding = block[3:], None
    encoding = next((name for mark, name in _MARKS if block.startswith(mark)), encoding) or _unmarked_utf16(
        block
    )
    try:
        b"a".decode(encoding or "utf-8", "ignore")  # also refuses codecs that are not for text
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    except LookupError:
        raise HealpolyError(
            f"{encoding!r} is not a text encoding: give one such as utf-8 or cp1252"
        ) from None
    try:
        while block:
            yield decoder.decode(block).encode() if decoder else block
            block = stream.read(size)
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise HealpolyError(f"the text is not {encoding} ({error}): {Hint.NAME_ENCODING}") from None


def _refuse_binary(head: bytes, encoding: str | None) -> None:
    """Text has few kinds of control character, even where it is damaged."""
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        raise HealpolyError("it is a raster, and no table: make cells of it with bin_raster or healpoly bin")
    codec = next((name for mark, name in _MARKS if head.startswith(mark)), encoding) or _unmarked_utf16(head)
    with suppress(LookupError):  # which is reported later
        if len(set(_CONTROL.findall(head.decode(codec or "latin-1", "ignore")))) > 2 or head.startswith(
            _OF_OTHERS
        ):
            raise HealpolyError(
                "it is in a format that healpoly does not read: save it as CSV, Parquet or GeoPackage, "
                "or unpack it if it is packed by another method than gzip or zip"
            )


def _unmarked_utf16(block: bytes) -> str | None:
    even, odd = block[:400:2].count(0), block[1:400:2].count(0)
    if max(even, odd) > max(min(len(block), 400) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(value: bytes) -> str:
    """Decode UTF-8, or Latin text that the western and the central European code page read alike."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        western = value.decode("cp1252", "replace")
    if western != value.decode("cp1250", "ignore") or _WORD_OF_ANOTHER_SCRIPT.search(value):
        raise UnknownEncodingError(value)
    return western


def decode_loosely(value: bytes) -> str:
    """Decode text that only has to be recognised: names of columns, and coordinates."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", "replace")


def as_text(array: pa.Array, loosely: bool) -> pa.Array:
    if text_bytes(array).max(initial=0) < 128:
        return array.view(pa.string())
    try:
        return array.cast(pa.string())
    except pa.ArrowInvalid:
        coded = array.dictionary_encode()
    labels = map(decode_loosely if loosely else decode, coded.dictionary.to_pylist())
    return pa.array(labels, pa.string()).take(coded.indices)
