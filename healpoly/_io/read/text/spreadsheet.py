"""Excel workbooks. A sheet has at most a million rows, so it is read whole."""

from __future__ import annotations

import datetime
import functools
import io
import itertools
import struct
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Callable

import pyarrow as pa

from ...._core.errors import HealpolyError
from ...._core.hints import Hint
from ...._core.values.numbers import DecimalMark
from ...._tables.names import listing
from ...._tables.number_text import decimal_mark_in
from ..source import Batch, LayerChoiceError, ReadOptions, Source
from .header import ROWS_SEARCHED, Header, find_header, holds_units

if TYPE_CHECKING:
    import openpyxl.worksheet.worksheet
    import xlrd

Sheets = Mapping[str, Callable[[], Iterator[Sequence[object]]]]  # the rows of each, by its name

_DAYS_TO_YEAR_10000 = 2_957_000


class SpreadsheetSource(Source):
    untyped = True  # as any column may be
    has_layers = True

    def __init__(self, sheets: Sheets, layer: str | None, options: ReadOptions) -> None:
        name, header = _sheet_with_points(sheets, layer, options)
        start = header.row + (not header.is_absent)
        below = itertools.islice(enumerate(sheets[name](), start=1), start, None)
        rows = {number: row for number, row in below if any(map(_text, row))}
        if start + 1 in rows and holds_units(list(map(_text, rows[start + 1])), header):
            del rows[start + 1]
        self._numbers, self.pair = list(rows), header.pair
        columns = itertools.zip_longest([name or None for name in header.names], *rows.values())
        filled = [column for column in columns if any(cell is not None for cell in column)]
        names = [_text(column[0]) for column in filled]
        self._table = pa.Table.from_arrays([_array(column[1:]) for column in filled], names)
        self.schema = self._table.schema
        first_rows = itertools.islice(rows.values(), ROWS_SEARCHED)
        texts = [cell for row in first_rows for cell in row if isinstance(cell, str)]
        self.decimal = DecimalMark(
            options.decimal or decimal_mark_in(texts, False) or ".", stated=bool(options.decimal)
        )

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        yield Batch(self._table, lambda row: f"row {self._numbers[row]}", 1.0)


def xlsx_sheets(file: IO[bytes]) -> Sheets:
    import openpyxl  # slow to import

    def rows(sheet: openpyxl.worksheet.worksheet.Worksheet) -> Iterator[Sequence[object]]:
        with _reading():
            sheet.reset_dimensions()  # some programs state them wrongly
            yield from sheet.iter_rows(values_only=True)

    with _reading():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {sheet.title: functools.partial(rows, sheet) for sheet in book.worksheets}


def xls_sheets(path: Path, encoding: str | None) -> Sheets:
    import xlrd  # slow to import

    def value(cell: xlrd.sheet.Cell) -> object:
        """Give the value as openpyxl would."""
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer() and abs(cell.value) < 2**53:
            return int(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _DAYS_TO_YEAR_10000:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return None if cell.value == "" else cell.value

    def rows(sheet: xlrd.sheet.Sheet) -> Iterator[Sequence[object]]:
        return (list(map(value, row)) for row in sheet.get_rows())

    data = path.read_bytes()
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise HealpolyError("the workbook has a password: save it without one")
    with _reading(xlrd.XLRDError, xlrd.compdoc.CompDocError, struct.error, AssertionError):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), encoding_override=encoding)
    return {sheet.name: functools.partial(rows, sheet) for sheet in book.sheets()}


@contextmanager
def _reading(*failures: type[Exception]) -> Iterator[None]:
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
    failures += (LookupError, SyntaxError, TypeError, ValueError)
    try:
        yield
    except failures as error:
        raise HealpolyError(
            f"the workbook cannot be read ({error}): save it as a new .xlsx or .csv"
        ) from None


def _sheet_with_points(sheets: Sheets, layer: str | None, options: ReadOptions) -> tuple[str, Header]:
    if layer is not None and layer not in sheets:
        raise HealpolyError(f"the workbook has the sheets {listing(list(sheets))}: {Hint.CHOOSE_LAYER}")
    found, errors = {}, []
    for name in sheets if layer is None else [layer]:
        rows = [list(map(_text, row)) for row in itertools.islice(sheets[name](), ROWS_SEARCHED)]
        width = max(map(len, rows), default=0)
        try:
            found[name] = find_header({"": [row + [""] * (width - len(row)) for row in rows]}, options)
        except HealpolyError as error:
            errors.append(error)
    if len(found) > 1:
        raise LayerChoiceError.among("the workbook has the sheets", list(found))
    if not found:
        raise errors[0] if errors else HealpolyError("the workbook has no sheet")
    return found.popitem()


def _text(cell: object) -> str:
    return "" if cell is None else str(cell)


def _array(cells: Sequence[object]) -> pa.Array:
    """Give the cells their own type where they share one, and make them text otherwise."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds and (kinds <= {int, float} or kinds in ({bool}, {datetime.datetime})):
        try:
            return pa.array(cells)
        except (pa.ArrowException, OverflowError):  # an integer too long for a float or an int64
            pass
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
