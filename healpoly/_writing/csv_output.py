"""CSV as UTF-8 with commas, quoted only where needed. Arrow's own writer quotes all text."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
        text = as_text(array, note).fill_null("")
        if _is_numeric(array.type):
            return text
        if guard and not pa.types.is_temporal(array.type):
            formula = pc.and_not(
                *(pc.match_substring_regex(text, each) for each in (_FORMULA, _SIGNED_NUMBER))
            )
            guarded += formula.true_count
            text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
        letters = bytes(text.buffers()[2] or b"")
        if not any(letter in letters for letter in _NEED_QUOTES.encode()):  # far quicker than the pattern
            return text
        special = pc.match_substring_regex(text, f"[{_NEED_QUOTES}]")
        return pc.if_else(
            special, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text
        )

    with path.open("wb") as file:
        header = fields(pa.array(schema.names, pa.string()), pa.field("", pa.string()))
        file.write(",".join(header.to_pylist()).encode() + b"\n")
        for batch in (batch for table in tables for batch in _batches(table)):
            rows = pc.binary_join_element_wise(*map(fields, batch.columns, schema), ",")
            rows = pc.binary_join_element_wise(rows, "\n", "")
            file.write(rows.buffers()[2][: np.frombuffer(rows.buffers()[1], np.int32)[len(rows)]])
    if guarded:
        say(f"{guarded:,} of the texts would run as formulas in a spreadsheet, and got an apostrophe")
    changes.report(say)


def _batches(table: pa.Table) -> list[pa.RecordBatch]:
    """Arrow's text ends at 2 GiB, so wide rows go a few at a time."""
    rows = min(_BATCH_ROWS, 1 + _BATCH_BYTES * len(table) // max(table.nbytes, 1))
    return [batch for batch in table.to_batches(rows) if len(batch)]


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
