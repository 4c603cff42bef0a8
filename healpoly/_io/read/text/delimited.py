"""CSV and its kin, read in blocks, with every column as the text that it holds.

Arrow parses a block when it is regular. A block with ragged rows, or one that ends inside a quoted
field, goes to Python's csv module, which also finds a row's line number when one is needed.
"""

from __future__ import annotations

import codecs
import csv
import functools
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any, Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...._core.errors import HealpolyError, hinted
from ...._core.hints import Hint
from ...._core.index.geometry.crs import crs_text, is_in_degrees
from ...._core.values.numbers import DecimalMark
from ...._tables.arrow import array_of, from_numpy, text_bytes, to_numpy
from ...._tables.names import NoCoordinatesError, positional_names
from ...._tables.number_text import decimal_mark_in
from ..source import Batch, ReadOptions, Source
from ..unpacking import Counted, TextLayout
from . import encodings
from .header import ROWS_SEARCHED, Header, find_header, holds_units, usual_width

if TYPE_CHECKING:
    from _csv import Reader

LONGEST_LINE = 16 << 20  # a country's outline as WKT is a few megabytes
BLOCK_SIZE = 8 << 20

_DELIMITERS = ",;\t|"
_END = b"\x01end of block\x01"  # a row that arrives only if no quote is left open
_BLANK = " \t"
_ALIGNED = " "  # as a delimiter: any run of blanks
_COMMENT_BLOCK = re.compile(rb"/\*.*?[\r\n]\*/[^\r\n]*(\r\n?|\n)", re.DOTALL)  # PANGAEA's


class DelimitedSource(Source):
    untyped = all_text = True

    def __init__(
        self,
        stream: IO[bytes] | Counted,
        share_read: Callable[[], float],
        options: ReadOptions,
        stated: TextLayout,
    ) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), 4 * LONGEST_LINE))
        self._options, self._share_read, self._stated = options, share_read, stated
        self._blocks = encodings.utf8_blocks(stream, BLOCK_SIZE, options.encoding or stated.encoding)
        self._pending, self._line, self._ended = b"", 1, False
        self._read_header(self._next_block())

    def _read_header(self, block: bytes) -> None:
        if comment := _COMMENT_BLOCK.match(block):
            self._line += _line_ends(comment[0])
            block = block[comment.end() :]
        lines = list(itertools.islice(_lines(block), ROWS_SEARCHED))
        header, rows = self._header_among(lines)
        self._delimiter, self._coordinates, self.pair = header.reading, header.coordinates, header.pair
        self.schema = pa.schema([(name, pa.string()) for name in header.names])
        first_line = lines[header.row] if lines else ""
        self._padded = self._delimiter in first_line and self._delimiter != _ALIGNED
        self._padded &= all(name.startswith(" ") for name in first_line.split(self._delimiter)[1:])
        end = header.row
        if not header.is_absent:
            end += self._first_record(lines[header.row :], self._delimiter)[1]
        self._header_bytes = "".join(lines[header.row : end]).encode("latin-1")
        if end == 1 and not comment and not header.pair and first_line.endswith("\n"):
            self.heading = self._header_bytes
        if not header.is_absent and end < len(rows) and holds_units(rows[end], header):
            end += 1
        self._pending = block[sum(map(len, lines[:end])) :] + self._pending
        self._line += end
        self.decimal = self._decimal_mark(rows[end:])

    def _header_among(self, lines: list[str]) -> tuple[Header, list[list[str]]]:
        """Give the header, and the rows as its delimiter splits them, one for each line."""
        named = re.fullmatch(r'"?sep=(.)"?[,;\t|]*\s*', lines[0] if lines else "", re.IGNORECASE)
        stated = named[1] if named else self._stated.delimiter
        readings = {delimiter: self._rows(lines, delimiter) for delimiter in stated or _DELIMITERS}
        if self._stated.names is not None:
            delimiter = max(readings, key=lambda key: usual_width(readings[key]))
            names = positional_names(usual_width(readings[delimiter]))
            names = [self._stated.names.get(place, name) for place, name in enumerate(names)]
            header = find_header({delimiter: [names, *readings[delimiter]]}, self._options)
            return header._replace(is_absent=True), readings[delimiter]
        try:
            header = find_header(readings, self._options)
        except NoCoordinatesError as error:
            splitting = {key for key, rows in readings.items() if _splits_every_row(rows)}
            aligned = self._aligned_rows(lines)
            if stated or splitting - {"\t"} or aligned is None:
                raise
            # Tabs may be mixed with blanks, but only names can show that they are not the delimiter.
            try:
                header = find_header({_ALIGNED: aligned}, self._options)
            except NoCoordinatesError as other:
                raise (error if splitting else other) from None
            if splitting and header.is_absent:
                raise
            return header, aligned
        return header, readings[header.reading]

    def _aligned_rows(self, lines: list[str]) -> list[list[str]] | None:
        """Give the rows of aligned columns, or None for text with spaces in it, which fills its rows
        unevenly.
        """
        rows = self._rows(lines, _ALIGNED)
        width = usual_width(rows)
        widths = [len(row) for row in rows[-50:] if row and not row[0].startswith("#")]
        if width < 2 or widths.count(width) < 0.6 * len(widths):
            return None
        # "# lon lat" heads two columns, but "# 1 2" is a row that was put aside.
        return [
            row[1:] if row[:1] == ["#"] and len(row) == width + 1 and row[1][:1].isalpha() else row
            for row in rows
        ]

    def _rows(self, lines: list[str], delimiter: str) -> list[list[str]]:
        """Read line by line, since a title may hold a stray quote. But names and values may span lines."""
        rows = [self._first_record([line], delimiter)[0] for line in lines]
        for number in range(min(len(lines), 20)):
            if lines[number].count('"') % 2 and len(rows[number]) > 1:
                rows[number] = self._first_record(lines[number : number + 20], delimiter)[0]
        return rows

    def _first_record(self, lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
        """Give the first record's fields, and how many lines it fills."""
        reader = self._reader(lines, delimiter, padded=True)
        cells = [encodings.decode_loosely(cell.encode("latin-1")) for cell in next(reader, [])]
        return cells, reader.line_num

    def _reader(self, lines: Iterable[str], delimiter: str, padded: bool) -> Reader:
        if delimiter == _ALIGNED:
            lines, padded = (line.replace("\t", " ").strip(" \r\n") + "\n" for line in lines), True
        quote = '"' if self._stated.quoted else None
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=padded, quotechar=quote)

    def _decimal_mark(self, rows: list[list[str]]) -> DecimalMark:
        places = [self.schema.names.index(name) for name in self._coordinates]
        coordinates = [row[place] for row in rows for place in places if place < len(row)]
        mark = decimal_mark_in(coordinates, is_in_degrees(crs_text(self._options.crs)))
        mark = mark or decimal_mark_in([cell for row in rows for cell in row], degrees=False)
        return DecimalMark(mark or ("" if self._delimiter == ";" else "."))

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        if columns is None:
            for name in self._header_bytes.split(self._delimiter.encode()):
                encodings.decode(name)  # the names are written out, so they must be certain
        done = 0.0
        while (block := self._next_block()) or not self._ended:
            arrays = None if self._padded else self._parse_regular(block)
            if arrays is None:
                rows, _, block, malformed = self._parse_irregular(block, self._line, self._ended)
                self.malformed_rows += malformed
                arrays = [
                    pa.array([row[place] for row in rows], pa.binary()) for place in range(len(self.schema))
                ]
            place_of = functools.partial(self._place_of, block, self._line)
            self._line += _line_ends(block)
            before, done = done, self._share_read()
            yield Batch(self._decoded(arrays, columns, place_of), place_of, done - before)

    def _next_block(self) -> bytes:
        """Give the next block, which ends with a whole line."""
        more = next(self._blocks, None)
        data, self._pending, self._ended = self._pending + (more or b""), b"", more is None
        self._refuse_nul(data)
        if self._ended:
            return data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
        # A carriage return at the very end may be half of a line end.
        end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        first_end = re.search(rb"[\r\n]", data) if end else None
        self._refuse_long(first_end.start() if first_end else len(data), self._line)
        if not end:
            self._pending = data
            return self._next_block()
        self._pending = data[end:]
        return data[:end]

    def _refuse_nul(self, data: bytes) -> None:
        """GDAL would cut a text there."""
        if (place := data.find(b"\0")) >= 0:
            line = self._line + _line_ends(data[:place])
            raise HealpolyError(f"line {line} holds a NUL byte, which no text has: remove it")

    def _refuse_long(self, length: int, line: int) -> None:
        if length > LONGEST_LINE:
            raise HealpolyError(
                f"line {line} is longer than the limit of {LONGEST_LINE >> 20} MiB: "
                "look for a quote that is not closed, or use a format such as GeoPackage"
            )

    def _parse_regular(self, block: bytes) -> list[pa.Array] | None:
        names = [str(place) for place in range(len(self.schema))]
        if self._delimiter == _ALIGNED:
            if b'"' in block or b"#" in block:
                return None
            block = b"\n".join(b" ".join(line.split()) for line in block.splitlines())
        data, is_framed = block, b'"' in block or block.startswith(codecs.BOM_UTF8) or not block
        if is_framed:  # in front, so that Arrow drops no mark
            data = b"".join([b"\n", block, b"\n", _END, self._delimiter.encode() * (len(names) - 1), b"\n"])
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
                pyarrow.csv.ParseOptions(
                    delimiter=self._delimiter,
                    quote_char='"' if self._stated.quoted else False,
                    newlines_in_values=True,
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary())),
            )
        except pa.ArrowInvalid:
            return None
        if is_framed and table[0][-1].as_py() != _END:
            return None
        return _without_blank_rows([array_of(table, name)[: len(table) - is_framed] for name in names])

    def _parse_irregular(
        self, block: bytes, line: int, last: bool
    ) -> tuple[list[Any], list[int], bytes, int]:
        """Give the rows, their lines, the part of the block that they fill, and how many were left out."""
        lines = list(_lines(block))
        reader = self._reader([*lines, _END.decode()], self._delimiter, self._padded)
        width, rows, numbers, used, malformed = len(self.schema), [], [], 0, 0
        for row in reader:
            if reader.line_num > len(lines):
                break
            start, used = used, reader.line_num
            if not "".join(row).strip(_BLANK):
                continue
            is_aligned = self._delimiter == _ALIGNED
            if row[0].startswith("#") and (len(row) != width or is_aligned):
                continue
            # Between blanks, nothing shows which field is the empty one.
            if "".join(row[width:]).strip(_BLANK) or (is_aligned and len(row) < width):
                if not self._options.skip_invalid:
                    hint = f"quote the fields that hold {self._delimiter!r}"
                    raise HealpolyError(
                        f"line {line + start} has {len(row)} fields and the header {width}: "
                        f"{hint if len(row) > width else 'write NA in the empty ones'}, "
                        f"or {Hint.SKIP_ROWS}"
                    )
                malformed += 1
                continue
            rows.append([cell.encode("latin-1") for cell in row[:width]] + [b""] * (width - len(row)))
            numbers.append(line + start)
        length = sum(map(len, lines[:used]))
        if length < len(block):
            if last:
                raise HealpolyError(
                    f"line {line + used} opens a quote that is never closed: close or remove it"
                )
            self._refuse_long(len(block) - length, line + used)
            self._pending = block[length:] + self._pending
        return rows, numbers, block[:length], malformed

    def _place_of(self, block: bytes, line: int, row: int) -> str:
        return f"line {self._parse_irregular(block, line, last=True)[1][row]}"

    def _decoded(
        self, arrays: list[pa.Array], columns: Sequence[str] | None, place_of: Callable[[int], str]
    ) -> pa.Table:
        names, texts = [], []
        for name, array in zip(self.schema.names, arrays):
            if columns is None or name in columns:
                try:
                    texts.append(encodings.as_text(array, loosely=name in self._coordinates))
                except encodings.UnknownEncodingError as error:
                    raise HealpolyError(
                        f"{place_of(array.index(error.value).as_py())}: {hinted(error)}"
                    ) from None
                names.append(name)
        return pa.Table.from_arrays(texts, names)


def _without_blank_rows(arrays: list[pa.Array]) -> list[pa.Array]:
    blank = np.ones(len(arrays[0]), bool)
    for array in arrays:
        if (text_bytes(array) <= ord(" ")).any():
            array = pc.ascii_trim(array.view(pa.string()), _BLANK)
        blank &= to_numpy(pc.binary_length(array), np.int64) == 0
        if not blank.any():
            return arrays
    return [array.take(from_numpy(np.flatnonzero(~blank))) for array in arrays]


def _splits_every_row(rows: list[list[str]]) -> bool:
    return usual_width(rows) > 1 and all(len(row) > 1 for row in rows[-50:] if row and row[0][:1] != "#")


def _line_ends(block: bytes) -> int:
    codes = np.frombuffer(block, np.uint8)  # several times quicker than ``bytes.count``
    ends = codes == ord("\n")
    if b"\r" in block:
        ends |= (codes == ord("\r")) & ~np.append(ends[1:], False)
    return int(np.count_nonzero(ends))


def _lines(block: bytes) -> Iterator[str]:
    """Read a character for each byte, so that lengths agree and nothing is lost."""
    return io.TextIOWrapper(io.BytesIO(block), "latin-1", newline="")
