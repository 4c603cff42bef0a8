"""Parquet holds no categories of intervals, as ``pd.cut`` makes them. As text they keep their order."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from typing import Callable

import pyarrow as pa

from .column_text import as_text, extension_of, plain_values


def with_plain_categories(tables: Iterable[pa.Table], say: Callable[[str], None]) -> Generator[pa.Table]:
    changed: dict[str, None] = {}
    for table in tables:
        for place, field in enumerate(table.schema):
            if _has_compound_labels(field):
                changed[field.name] = None
                kind = pa.dictionary(field.type.index_type, pa.string(), field.type.ordered)
                chunks = [_labelled_in_text(chunk, field) for chunk in table.column(place).chunks]
                table = table.set_column(place, field.name, pa.chunked_array(chunks, kind))
        yield table
    for name in changed:
        say(f"Column {name!r}: the categories are written as text")


def _has_compound_labels(field: pa.Field) -> bool:
    if not pa.types.is_dictionary(field.type):
        return False
    return pa.types.is_nested(field.type.value_type) or bool(extension_of(field).name)


def _labelled_in_text(array: pa.DictionaryArray, field: pa.Field) -> pa.DictionaryArray:
    def said_already(_: str) -> None:
        pass

    labels = plain_values(array.dictionary, field.with_type(field.type.value_type), said_already)
    return pa.DictionaryArray.from_arrays(
        array.indices, as_text(labels, said_already), ordered=field.type.ordered
    )
