"""CSV as UTF-8 with commas, quoted only where needed. Arrow's own writer quotes all text."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._tables.arrow import is_text

# Also the delimiters of other locales, where a spreadsheet would start a new cell, and maybe a formula.
_NEEDS_QUOTES = r'[",;|\t\r\n]'
_FORMULA = r"^[\t\r]*[-+=@]"
_SIGNED_NUMBER = r"^[-+]([0-9.,]+([eE][-+]?[0-9]+)?)?$"


def write_csv(
    path: Path, schema: pa.Schema, tables: Iterable[pa.Table], guard: bool, say: Callable[[str], None]
) -> None:
    """With ``guard``, text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = 0

    def fields(array: pa.Array) -> pa.Array:
        nonlocal guarded
        array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
        text = _as_text(array).fill_null("")
        if pa.types.is_floating(array.type) or pa.types.is_integer(array.type):
            return text
        if guard and (is_text(array.type) or array.type in (pa.binary(), pa.large_binary())):
            formula = pc.and_not(
                *(pc.match_substring_regex(text, each) for each in (_FORMULA, _SIGNED_NUMBER))
            )
            guarded += formula.true_count
            text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
        special = pc.match_substring_regex(text, _NEEDS_QUOTES)
        if not special.true_count:
            return text
        return pc.if_else(
            special, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text
        )

    with path.open("wb") as file:
        file.write(",".join(fields(pa.array(schema.names, pa.string())).to_pylist()).encode() + b"\n")
        for batch in (batch for table in tables for batch in table.to_batches(65536) if len(batch)):
            rows = pc.binary_join_element_wise(*map(fields, batch.columns), ",")
            rows = pc.binary_join_element_wise(rows, "\n", "")
            file.write(rows.buffers()[2][: np.frombuffer(rows.buffers()[1], np.int32)[len(rows)]])
    if guarded:
        say(f"{guarded:,} of the texts would run as formulas in a spreadsheet, and got an apostrophe")


def _as_text(array: pa.Array) -> pa.Array:
    try:
        return array.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, structures and raw bytes
        values = array.to_pylist()
        spelled = (
            v.hex() if isinstance(v, bytes) else json.dumps(v, default=str, ensure_ascii=False)
            for v in values
        )
        return pa.array(
            [None if value is None else text for value, text in zip(values, spelled)], pa.string()
        )
