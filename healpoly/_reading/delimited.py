"""CSV and its kin, read in blocks, with every column as the text that it holds.

Arrow parses a block when it is regular. A block with ragged rows, or one that ends inside a quoted
field, goes to Python's csv module, which also finds a row's line number when one is needed.
"""

from __future__ import annotations

import csv
import functools
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, Callable

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .._kernels.errors import HealpolyError
from .._tables.geometry import crs_text, is_in_degrees
from .._tables.number_text import decimal_mark_in
from . import encodings
from .header import ROWS_SEARCHED, column_names, find_header
from .source import Batch, ReadOptions, Source

LONGEST_LINE = 16 << 20  # a country's outline as WKT is a few megabytes
BLOCK_SIZE = 8 << 20

_DELIMITERS = ",;\t|"
_END = b"\x01end of block\x01"  # a row that arrives only if no quote is left open
_BLANK = " \t"


class DelimitedSource(Source):
    untyped = all_text = True

    def __init__(self, stream: Any, share_read: Callable[[], float], options: ReadOptions) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), 4 * LONGEST_LINE))
        self._options, self._share_read = options, share_read
        self._blocks = encodings.utf8_blocks(stream, BLOCK_SIZE, options.encoding)
        self._pending, self._line, self._ended = b"", 1, False
        self._read_header(self._next_block())

    def _read_header(self, block: bytes) -> None:
        lines = list(itertools.islice(_lines(block), ROWS_SEARCHED))
        stated = re.fullmatch(r'"?sep=(.)"?[,;\t|]*\s*', lines[0] if lines else "", re.IGNORECASE)
        # Line by line, since a title may hold a stray quote; but a header's own names may span lines.
        readings = {
            delimiter: [
                _first_record(lines[number : number + 1], delimiter)[0] for number in range(len(lines))
            ]
            for delimiter in (stated[1] if stated else _DELIMITERS)
        }
        for delimiter, rows in readings.items():
            for number in range(min(len(lines), 20)):
                if lines[number].count('"') % 2 and len(rows[number]) > 1:
                    rows[number] = _first_record(lines[number : number + 20], delimiter)[0]
        header = find_header(readings, self._options)
        self._delimiter, self._coordinates = header.reading, header.coordinates
        self._padded = all(name.startswith(" ") for name in lines[header.row].split(self._delimiter)[1:])
        self._padded &= self._delimiter in lines[header.row]
        names, length = _first_record(lines[header.row :], self._delimiter)
        self._header_bytes = "".join(lines[header.row : header.row + length]).encode("latin-1")
        self.schema = pa.schema([(name, pa.string()) for name in column_names(names)])
        self._pending = block[sum(map(len, lines[: header.row + length])) :] + self._pending
        self._line += header.row + length
        self.decimal = self._decimal_mark(readings[self._delimiter][header.row + length :])

    def _decimal_mark(self, rows: list[list[str]]) -> tuple[str, bool]:
        if self._options.decimal:
            return self._options.decimal, True
        places = [self.schema.names.index(name) for name in self._coordinates]
        coordinates = [row[place] for row in rows for place in places if place < len(row)]
        mark = decimal_mark_in(coordinates, is_in_degrees(crs_text(self._options.crs)))
        mark = mark or decimal_mark_in([cell for row in rows for cell in row], degrees=False)
        return mark or ("" if self._delimiter == ";" else "."), False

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
        """Whole lines."""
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
            raise HealpolyError(
                f"line {self._line + _line_ends(data[:place])} holds a NUL byte: remove it if the file is a "
                "table; otherwise it is neither text nor a format that GDAL, Parquet or Excel readers know"
            )

    def _refuse_long(self, length: int, line: int) -> None:
        if length > LONGEST_LINE:
            raise HealpolyError(
                f"line {line} is longer than the limit of {LONGEST_LINE >> 20} MiB: "
                "look for a quote that is not closed, or use a format such as GeoPackage"
            )

    def _parse_regular(self, block: bytes) -> list[pa.Array] | None:
        names = [str(place) for place in range(len(self.schema))]
        data = b"".join([b"\n", block, b"\n", _END, self._delimiter.encode() * (len(names) - 1), b"\n"])
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary())),
            )
        except pa.ArrowInvalid:
            return None
        if table[0][-1].as_py() != _END:
            return None
        arrays = [column.combine_chunks()[:-1] for column in table.columns]
        blank = None
        for array in arrays:
            empty = pc.equal(pc.binary_length(pc.ascii_trim(array.view(pa.string()), _BLANK)), 0)
            blank = empty if blank is None else pc.and_(blank, empty)
            if not blank.true_count:
                return arrays
        return [array.filter(pc.invert(blank)) for array in arrays]

    def _parse_irregular(
        self, block: bytes, line: int, last: bool
    ) -> tuple[list[Any], list[int], bytes, int]:
        """The rows, their lines, the part of the block that they fill, and how many rows were left out."""
        lines = list(_lines(block))
        reader = csv.reader([*lines, _END.decode()], delimiter=self._delimiter, skipinitialspace=self._padded)
        width, rows, numbers, used, malformed = len(self.schema), [], [], 0, 0
        for row in reader:
            if reader.line_num > len(lines):
                break
            start, used = used, reader.line_num
            if not "".join(row).strip(_BLANK) or (len(row) != width and row[0].startswith("#")):
                continue
            if "".join(row[width:]).strip(_BLANK):
                if not self._options.skip_invalid:
                    raise HealpolyError(
                        f"line {line + start} has {len(row)} fields and the header {width}: quote the "
                        f"fields that hold {self._delimiter!r}, or leave such rows out with --skip-invalid"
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

    def _decoded(self, arrays: list[pa.Array], columns: Sequence[str] | None, place_of: Any) -> pa.Table:
        names, texts = [], []
        for name, array in zip(self.schema.names, arrays):
            if columns is None or name in columns:
                try:
                    texts.append(encodings.as_text(array, loosely=name in self._coordinates))
                except encodings.UnknownEncodingError as error:
                    raise HealpolyError(f"{place_of(array.index(error.value).as_py())}: {error}") from None
                names.append(name)
        return pa.Table.from_arrays(texts, names)


def _line_ends(block: bytes) -> int:
    return block.count(b"\n") + (block.count(b"\r") - block.count(b"\r\n") if b"\r" in block else 0)


def _lines(block: bytes) -> Iterator[str]:
    """A character for each byte, so that lengths agree and nothing is lost."""
    return io.TextIOWrapper(io.BytesIO(block), "latin-1", newline="")


def _first_record(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [encodings.decode_loosely(cell.encode("latin-1")) for cell in next(reader, [])], reader.line_num
