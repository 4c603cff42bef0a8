"""Excel workbooks. A sheet has at most a million rows, so it is read whole."""

from __future__ import annotations

import datetime
import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from .._kernels.errors import HealpolyError
from .._tables.names import listing
from .._tables.number_text import decimal_mark_in
from .header import ROWS_SEARCHED, Header, column_names, find_header
from .source import Batch, ReadOptions, Source


class SpreadsheetSource(Source):
    untyped = True  # as any column may be

    def __init__(self, file: Any, options: ReadOptions) -> None:
        import openpyxl

        with _reading():
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet, header = _sheet_with_points(book, options)
            rows = itertools.islice(enumerate(sheet.iter_rows(values_only=True), start=1), header.row, None)
            self._numbers, (names, *body) = zip(*((n, row) for n, row in rows if any(map(_text, row))))
        columns = list(itertools.zip_longest(names, *body))
        columns = [column for column in columns if any(cell is not None for cell in column)]
        names = column_names([_text(column[0]) for column in columns])
        self._table = pa.Table.from_arrays([_array(column[1:]) for column in columns], names)
        self.schema = self._table.schema
        texts = [cell for row in body[:ROWS_SEARCHED] for cell in row if isinstance(cell, str)]
        self.decimal = (
            (options.decimal, True) if options.decimal else (decimal_mark_in(texts, False) or ".", False)
        )

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        yield Batch(self._table, lambda row: f"row {self._numbers[row + 1]}", 1.0)


@contextmanager
def _reading() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        try:
            yield
        except HealpolyError:
            raise
        except (LookupError, SyntaxError, TypeError, ValueError) as error:  # a part missing or malformed
            raise HealpolyError(f"the workbook is damaged ({error}): open and save it again") from None


def _sheet_with_points(book: Any, options: ReadOptions) -> tuple[Any, Header]:
    found, errors = [], []
    for sheet in book.worksheets:
        if options.layer in (None, sheet.title):
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = [
                list(map(_text, row))
                for row in itertools.islice(sheet.iter_rows(values_only=True), ROWS_SEARCHED)
            ]
            width = max(map(len, rows), default=0)
            try:
                found.append(
                    (sheet, find_header({"": [row + [""] * (width - len(row)) for row in rows]}, options))
                )
            except HealpolyError as error:
                errors.append(error)
    if len(found) == 1:
        return found[0]
    if errors and not found:
        raise errors[0]
    raise HealpolyError(f"the workbook has the sheets {listing(book.sheetnames)}: choose one with --layer")


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell)


def _array(cells: Sequence[Any]) -> pa.Array:
    """The cells' own type where they share one, and text otherwise."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds and (kinds <= {int, float} or kinds in ({bool}, {datetime.datetime})):
        try:
            return pa.array(cells)
        except (pa.ArrowException, OverflowError):  # an integer too long for a float or an int64
            pass
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
