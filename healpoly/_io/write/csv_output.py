"""CSV as UTF-8 with commas, quoted only where needed. Arrow's own writer quotes all text or none."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Callable

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._core.engine.threads import map_in_order
from ..._tables.arrow import from_texts, text_bytes
from .changes import Changes
from .column_text import as_text, plain_values

_BATCH_ROWS, _BATCH_BYTES = 1 << 16, 64 << 20

# Also the delimiters of other locales, where a spreadsheet would start a new cell, and maybe a formula.
_NEED_QUOTES = '",;|\t\r\n'
_FORMULA = r"^[\t\r]*[-+=@]"
_SIGNED_NUMBER = r"^[-+]([0-9.,]+([eE][-+]?[0-9]+)?)?$"


def write_csv(
    path: Path, schema: pa.Schema, tables: Iterable[pa.Table], guard: bool, say: Callable[[str], None]
) -> None:
    """With ``guard``, text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded, changes = 0, Changes()

    def fields(array: pa.Array, field: pa.Field) -> pa.Array:
        nonlocal guarded
        note = functools.partial(changes.note, field.name)
        array = plain_values(array, field, note)
        if _is_numeric(array.type):
            return array
        text = as_text(array, note)
        if guard and not pa.types.is_temporal(array.type) and _holds(text, "-+=@"):
            formula = pc.and_not(
                *(pc.match_substring_regex(text, each) for each in (_FORMULA, _SIGNED_NUMBER))
            )
            guarded += formula.true_count
            text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
        return text

    with path.open("wb") as file:
        header = fields(from_texts(schema.names), pa.field("", pa.string()))
        file.write(_lines([header.slice(place, 1) for place in range(len(header))]))
        batches = (list(map(fields, batch.columns, schema)) for table in tables for batch in _batches(table))
        file.writelines(map_in_order(_lines, batches))
    if guarded:
        say(f"{guarded:,} of the texts would run as formulas in a spreadsheet, and got an apostrophe")
    changes.report(say)


def _lines(columns: list[pa.Array]) -> pa.Buffer:
    """Join columns of text and numbers into the lines of a file."""
    if any(not _is_numeric(each.type) and _holds(each, _NEED_QUOTES) for each in columns):
        texts = (_quoted(each.cast(pa.string()).fill_null("")) for each in columns)
        rows = pc.binary_join_element_wise(*texts, ",")
        return pa.py_buffer(text_bytes(pc.binary_join_element_wise(rows, "\n", "")))
    sink, options = pa.BufferOutputStream(), {"include_header": False, "quoting_style": "none"}
    pyarrow.csv.write_csv(
        pa.record_batch(columns, [""] * len(columns)), sink, pyarrow.csv.WriteOptions(**options)
    )
    return sink.getvalue()


def _quoted(text: pa.Array) -> pa.Array:
    if not _holds(text, _NEED_QUOTES):
        return text
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, f"[{_NEED_QUOTES}]"), quoted, text)


def _holds(text: pa.Array, signs: str) -> bool:
    """Tell whether any value may hold one of them, which is far quicker to tell than a pattern."""
    letters = text_bytes(text).tobytes()
    return any(sign in letters for sign in signs.encode())


def _batches(table: pa.Table) -> list[pa.RecordBatch]:
    """Arrow's text ends at 2 GiB, so wide rows go a few at a time."""
    rows = min(_BATCH_ROWS, 1 + _BATCH_BYTES * len(table) // max(table.nbytes, 1))
    return [batch for batch in table.to_batches(rows) if len(batch)]


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
