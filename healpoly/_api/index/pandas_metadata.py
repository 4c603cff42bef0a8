"""What pandas keeps beside a table's columns: their dtypes, and which of them are the index."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from ..._core.errors import warn
from ..._io.read.parquet import ParquetSource
from ..._io.read.source import Batch, Source
from ..._tables.arrow import from_numpy


def with_named_range(source: Source, is_whole_input: bool) -> Source:
    """An index of evenly spaced numbers is stored as its ends alone. If it has a name, make it a column."""
    described = source.schema.pandas_metadata or {}
    for index in described.get("index_columns", []):
        if isinstance(index, dict) and index["name"] is not None and index["name"] not in source.schema.names:
            numbers = range(index["start"], index["stop"], index["step"])
            if (
                is_whole_input
                and isinstance(source, ParquetSource)
                and sum(source.rows_by_group()) == len(numbers)
            ):
                return _Numbered(source, str(index["name"]), numbers)
            warn(
                f"the pandas index {index['name']!r} is stored as no column, and is left out: "
                "save the frame after reset_index()"
            )
    return source


def with_pandas_metadata(table: pa.Table, source: pa.Schema, new_column: str) -> pa.Table:
    """Keep the source's metadata of pandas, for the columns that are still as they were."""
    if not (described := source.pandas_metadata):
        return table
    kept = {field.name for field in table.schema if field in source} - {new_column}
    described["columns"] = [each for each in described["columns"] if each.get("field_name") in kept]
    described["index_columns"] = [
        each for each in described["index_columns"] if isinstance(each, str) and each in kept
    ]
    described["column_indexes"] = []  # the new columns' names are plain text, whatever the others were
    described.pop("attributes", None)  # they may record another level
    return table.replace_schema_metadata({**(table.schema.metadata or {}), b"pandas": json.dumps(described)})


class _Numbered(Source):
    def __init__(self, source: Source, name: str, numbers: range) -> None:
        self._source, self._name, self._numbers = source, name, numbers
        described = source.schema.pandas_metadata
        column = {
            "name": name,
            "field_name": name,
            "pandas_type": "int64",
            "numpy_type": "int64",
            "metadata": None,
        }
        described.update(index_columns=[name], columns=[*described["columns"], column])
        metadata = {**source.schema.metadata, b"pandas": json.dumps(described)}
        self.schema = source.schema.append(pa.field(name, pa.int64())).with_metadata(metadata)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        left = self._numbers
        for batch in self._source.batches(columns):
            numbers, left = left[: len(batch.table)], left[len(batch.table) :]
            values = from_numpy(np.arange(numbers.start, numbers.stop, numbers.step, dtype=np.int64))
            yield batch._replace(table=batch.table.append_column(self._name, values))
