"""Parquet and GeoParquet, read in batches."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from .._grids.records import KEY
from .source import Batch, Source, numbered

_BATCH_ROWS = 1 << 18
_BATCH_VALUES = 1 << 22  # fewer rows of a wide table


class ParquetSource(Source):
    """The file, or some of its row groups. Folders named key=value below ``root`` become columns."""

    def __init__(self, path: Path, root: Path | None = None, row_groups: Sequence[int] | None = None) -> None:
        # Buffered, so that a huge row group is not read at once; and geometry as its plain storage.
        self.file = pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False, **_plain_storage())
        self.row_groups = range(self.file.num_row_groups) if row_groups is None else row_groups
        self.schema = self.file.schema_arrow
        stored = self.file.metadata.metadata or {}
        known = {key: stored[key] for key in (b"geo", KEY.encode()) if key in stored}
        if b"PANDAS_ATTRS" in stored and KEY in (attrs := json.loads(stored[b"PANDAS_ATTRS"])):
            known.setdefault(KEY.encode(), json.dumps(attrs[KEY]))
        folders = (part.partition("=") for part in (path.relative_to(root).parts[:-1] if root else ()))
        self._keys = {
            key: unquote(value) for key, sign, value in folders if sign and key not in self.schema.names
        }
        self.schema = pa.schema([*self.schema, *(pa.field(key, pa.string()) for key in self._keys)], known)

    def rows_by_group(self) -> list[int]:
        metadata = self.file.metadata
        return [metadata.row_group(number).num_rows for number in range(metadata.num_row_groups)]

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        stored = None if columns is None else [name for name in columns if name not in self._keys]
        size = max(1024, min(_BATCH_ROWS, _BATCH_VALUES // len(stored or self.schema)))
        first = 1 + sum(self.rows_by_group()[: self.row_groups[0]]) if len(self.row_groups) else 1
        for batch in self.file.iter_batches(size, self.row_groups, stored, use_threads=False):
            table = pa.Table.from_batches([batch])
            for key, value in self._keys.items():
                scalar = pa.scalar(None if value == "__HIVE_DEFAULT_PARTITION__" else value, pa.string())
                table = table.append_column(key, pa.repeat(scalar, len(table)))
            yield Batch(table, numbered("row", first), len(table) / self.file.metadata.num_rows)
            first += len(table)


def _plain_storage() -> dict[str, Any]:
    return {"arrow_extensions_enabled": False} if int(pa.__version__.split(".")[0]) >= 21 else {}
