"""Parquet and GeoParquet, and Arrow's own files, read in batches."""

from __future__ import annotations

import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Union

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..._core.errors import warn
from ..._core.metadata.records import KEY, parse_object
from .source import BATCH_BYTES, Batch, Source, numbered
from .spatial import with_geo
from .stores.objects import StoredObject

Extreme = Union[bool, int, float, bytes]

_BATCH_ROWS = 1 << 18
_KEPT_METADATA = (b"geo", b"pandas", b"PANDAS_ATTRS", KEY.encode())


class ParquetSource(Source):
    """The file, or some of its row groups."""

    def __init__(
        self, path: Path | StoredObject, row_groups: Sequence[int] | None = None, joins_reads: bool = False
    ) -> None:
        """``joins_reads`` spares requests, but holds all the row groups of a call in memory."""
        self._cleanup, self._joins_reads = ExitStack(), joins_reads
        self._is_local = isinstance(path, Path)
        self._handle = self._cleanup.enter_context(_opened(path) if isinstance(path, Path) else path.opened())
        try:
            # In nanoseconds, the default, an INT96 date after 2262 wraps.
            self.file = self._parquet_file(int96_unit="us")
            self.schema = self._schema()
        except BaseException:
            self.close()
            raise
        self.row_groups = range(self.file.num_row_groups) if row_groups is None else row_groups

    def close(self) -> None:
        self._cleanup.close()

    def _parquet_file(self, int96_unit: str) -> pq.ParquetFile:
        # Buffered, so that a huge row group is not read at once; and geometry as its plain storage.
        plain = {"arrow_extensions_enabled": False} if int(pa.__version__.split(".")[0]) >= 21 else {}
        return pq.ParquetFile(
            self._handle,
            buffer_size=1 << 20,
            pre_buffer=self._joins_reads,
            coerce_int96_timestamp_unit=int96_unit,
            **plain,
        )

    def _schema(self) -> pa.Schema:
        leaves = [self.file.schema.column(place) for place in range(len(self.file.schema))]
        types = {
            leaf.path: leaf.logical_type.to_json() for leaf in leaves if leaf.logical_type.type != "NONE"
        }
        spatial = {name: text for name, text in types.items() if '"Geo' in text[:16]}
        uuids = {leaf.path for leaf in leaves if leaf.logical_type.type == "UUID"}
        self._int96 = {leaf.path for leaf in leaves if leaf.physical_type == "INT96"}
        stored = self.file.schema_arrow
        fields = [field.with_type(pa.uuid()) if field.name in uuids else field for field in stored]
        return _described(fields, {**(stored.metadata or {}), **(self.file.metadata.metadata or {})}, spatial)

    def rows_by_group(self) -> list[int]:
        metadata = self.file.metadata
        return [metadata.row_group(number).num_rows for number in range(metadata.num_row_groups)]

    def extremes(self, path: str) -> list[tuple[Extreme, Extreme] | None]:
        """Give the least and the greatest value of a column in each row group, as Parquet stores them."""
        metadata = self.file.metadata
        paths = [metadata.schema.column(place).path for place in range(metadata.num_columns)]
        if paths.count(path) != 1 or path in self._int96:
            return [None] * len(self.row_groups)
        stated = [metadata.row_group(each).column(paths.index(path)).statistics for each in self.row_groups]
        return [
            (each.min_raw, each.max_raw) if each is not None and each.has_min_max else None for each in stated
        ]

    def time_unit(self, name: str) -> str:
        """Give the unit of a column's stored times, which need not be that of its type."""
        leaf = next(
            leaf for leaf in map(self.file.schema.column, range(len(self.file.schema))) if leaf.path == name
        )
        return {"mil": "ms", "mic": "us"}.get(
            json.loads(leaf.logical_type.to_json()).get("timeUnit", "")[:3], "ns"
        )

    def keep_groups(self, keep: np.ndarray) -> None:
        """Pass over the other row groups, whose rows count as left out."""
        groups, rows = np.array(self.row_groups, np.int64), np.array(self.rows_by_group(), np.int64)
        self.left_out += int(rows[groups[~keep]].sum())
        self.row_groups = groups[keep].tolist()

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        sizes = self._batch_sizes(columns)
        first_rows = np.cumsum([1, *self.rows_by_group()]).tolist()
        for name in sorted(self._int96.intersection(columns or self.schema.names)):
            if self._has_nanoseconds(name):
                warn(f"the INT96 times of column {name!r} were cut to whole microseconds")
        # The groups of a run are alike in size, and follow one another, so that their rows can be counted.
        runs = itertools.groupby(enumerate(self.row_groups), lambda pair: (sizes[pair[0]], pair[1] - pair[0]))
        for (size, _), run in runs:
            groups = [number for _, number in run]
            first = first_rows[groups[0]]
            for batch in self.file.iter_batches(size, groups, columns, use_threads=False):
                table = _as_described(batch, self.schema)
                yield Batch(table, numbered("row", first), len(table) / self.file.metadata.num_rows)
                first += len(table)

    def _batch_sizes(self, columns: Sequence[str] | None) -> list[int]:
        """Give for each row group the rows that fill a batch, as a power of two."""
        names, stored = tuple(columns or self.schema.names), self.file.schema
        leaves = [(place, stored.column(place)) for place in range(len(stored))]
        leaves = [(n, each) for n, each in leaves if each.path in names or each.path.split(".")[0] in names]
        varying = [n for n, each in leaves if each.max_repetition_level or "BYTE_ARRAY" in each.physical_type]
        sizes = []
        for number in self.row_groups:
            group = self.file.metadata.row_group(number)
            chunks = list(map(group.column, varying))
            width = sum(each.total_uncompressed_size for each in chunks) / max(group.num_rows, 1)
            # A long value that repeats is stored once, so only some rows can tell its size.
            if self._is_local and any(map(_may_repeat_long_values, chunks)):
                sample = next(self.file.iter_batches(64, [number], columns, use_threads=False), None)
                width = max(width, sample.nbytes / len(sample) if sample else 0)
            sizes.append(min(_BATCH_ROWS, 1 << int(np.log2(1 + BATCH_BYTES / (width + 8 * len(leaves) + 1)))))
        return sizes

    def _has_nanoseconds(self, name: str) -> bool:
        files = self.file, self._parquet_file(int96_unit="ns")
        for pair in zip(*(file.iter_batches(_BATCH_ROWS, self.row_groups, [name]) for file in files)):
            micro, nano = (batch[0].drop_null().view(pa.int64()).to_numpy() for batch in pair)
            if not np.array_equal(micro * 1000, nano):  # both wrap alike
                return True
        return False


class ArrowSource(Source):
    """Feather, and Arrow's IPC files and streams."""

    def __init__(self, path: Path) -> None:
        self._handle = _opened(path)
        try:
            is_file = self._handle.read(6) == b"ARROW1"
            self._handle.seek(0)
            if is_file:
                reader = pa.ipc.open_file(self._handle)
                self._stored = map(reader.get_batch, range(reader.num_record_batches))
            else:
                reader = self._stored = pa.ipc.open_stream(self._handle)
            self.schema = _described(list(reader.schema), reader.schema.metadata or {}, {})
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._handle.close()

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        first, left = 1, 1.0
        for stored in self._stored:
            stored.validate(full=True)  # Arrow trusts the offsets in a file
            size = min(_BATCH_ROWS, 1 + BATCH_BYTES * len(stored) // max(stored.nbytes, 1))
            for start in range(0, len(stored), size):
                batch = stored.slice(start, size)
                share = min(left, batch.nbytes / self._handle.size())
                yield Batch(_as_described(batch, self.schema), numbered("row", first), share)
                first, left = first + len(batch), left - share


def _may_repeat_long_values(chunk: pq.ColumnChunkMetaData) -> bool:
    if not chunk.has_dictionary_page or chunk.physical_type != "BYTE_ARRAY":
        return False
    stated = chunk.statistics  # which writers leave out or cut short for long values
    return stated is None or not stated.has_min_max or max(len(stated.min_raw), len(stated.max_raw)) > 60


def _opened(path: Path) -> pa.NativeFile:
    """Given a name, pyarrow expands "~", parses it as a URI, and takes only UTF-8."""
    return pa.OSFile(os.fsencode(path.absolute()))


def _described(
    fields: Sequence[pa.Field], metadata: Mapping[bytes, bytes], spatial_types: Mapping[str, str]
) -> pa.Schema:
    schema = with_geo(pa.schema(fields, metadata), spatial_types)
    kept = {key: value for key, value in (schema.metadata or {}).items() if key in _KEPT_METADATA}
    if KEY in (attrs := parse_object(kept.get(b"PANDAS_ATTRS"))):
        kept.setdefault(KEY.encode(), json.dumps(attrs[KEY]).encode())
    return schema.with_metadata(kept)


def _as_described(batch: pa.RecordBatch, schema: pa.Schema) -> pa.Table:
    """The batch may hold only some of the schema's columns."""
    if batch.schema.names != schema.names:
        by_name = {field.name: field for field in schema}
        schema = pa.schema([by_name[name] for name in batch.schema.names], schema.metadata)
    arrays = [
        array if array.type == kind else getattr(array, "storage", array).cast(kind)
        for array, kind in zip(batch.columns, schema.types)
    ]
    return pa.Table.from_arrays(arrays, schema=schema)
