"""An indexed file's rows in a region: cover it, read the row groups that can match, test exactly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import cast

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError, warn
from ..._core.hints import Hint
from ..._core.index.grid import CellSet, as_grid
from ..._core.metadata.placement import Vertices, first_misplaced, mostly_misplaced
from ..._core.metadata.soundness import damaged
from ..._io.addresses import shown
from ..._io.read.choosing import chosen
from ..._io.read.parquet import Extreme, ParquetSource
from ..._io.read.reader import Input, naming
from ..._io.read.scans import FileLike, as_scan
from ..._io.read.source import Batch, Source
from ..._io.write.sorting import FORMAT_VERSION
from ..._tables.arrow import array_of, to_numpy
from ..._tables.geometry import geometry_column
from ..._tables.kinds import record_of
from ..._tables.locator import Locator
from ..._tables.names import find_column
from ..._tables.storage_types import filtered
from .region import Region

_ROWS_PER_READ = 1 << 20
_ROWS_CHECKED = 16  # of each read


class IndexedFile(Source):
    def __init__(self, source: FileLike) -> None:
        scan = as_scan(source)
        path = scan.path
        input = Input(path, scan.options)
        self.options, self.date_order = input.options, input.date_order
        self._pinned = input.pinned
        self._file, *others = input.files
        stored = self._file.stored
        if others or not (stored.address == path and not stored.is_zarr if stored else Path(path).is_file()):
            raise HealpolyError(
                f"{shown(path)} is not one file: index a folder into one with {Hint.WRITE_INDEX}"
            )
        if stored and not stored.has_ranges:
            warn(f"the server of {stored} sends only whole files, so all of it is fetched")
        with naming(self._file):
            with stored.opened() if stored else open(path, "rb") as file:
                is_parquet = file.read(4) == b"PAR1"
            place = stored or Path(path)
            self._source = ParquetSource(place, joins_reads=bool(stored)) if is_parquet else None
            self.record = record_of(self._source.schema) if self._source else {}
            if not self._source or not {"grid", "level"} <= set(self.record) or "by" in self.record:
                raise HealpolyError(f"it is not indexed Parquet: make that with {Hint.WRITE_INDEX}")
            if self.record.get("format", FORMAT_VERSION) not in range(1, FORMAT_VERSION + 1):
                raise HealpolyError(
                    f"it is of format {self.record['format']!r}, "
                    f"and this healpoly reads up to {FORMAT_VERSION}: upgrade it"
                )
            self.grid = as_grid(self.record["grid"])
            self.geometry = geometry_column(self._source.schema)
        self._parquet, self.schema = self._source.file, self._source.schema
        self.row_groups, self.row_groups_read = self._parquet.num_row_groups, 0

    def close(self) -> None:
        if self._source:
            self._source.close()

    def require_geometry(self, hint: str) -> None:
        if not self.geometry:
            with naming(self._file):
                raise HealpolyError(f"it has no geometry column: {hint}, or index it with {Hint.WRITE_INDEX}")

    def rows_in(self, region: Region) -> Iterator[pa.Table]:
        """Give the region's rows that meet the conditions. The first table is empty."""
        self._region = region
        with naming(self._file):
            for name, _ in self.options.types:
                find_column(self.schema.names, name)  # which refuses a name that it lacks
            source = chosen(self._pinned(self), self.options)
            yield source.schema.empty_table()
            yield from (batch.table for batch in source.batches())
        self.left_out, self.malformed_rows = source.left_out, source.malformed_rows
        self.findings = source.findings

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        candidates = self._region.candidates(self.record["level"])
        locator = Locator.of(self.schema, self.grid, None, None, None)
        groups = self._groups_meeting(candidates.ranges)
        self.row_groups_read = len(groups)
        count = max(1, _ROWS_PER_READ * self.row_groups // max(self._parquet.metadata.num_rows, 1))
        for start in range(0, len(groups), count):
            table = self._parquet.read_row_groups(groups[start : start + count])
            self._check_places(table[-_ROWS_CHECKED:], locator)
            table = _candidate_rows(table, candidates)
            yield Batch(filtered(table, self._region.holds(*locator.degrees(table))), lambda _: "a row", 0)

    def _groups_meeting(self, ranges: np.ndarray) -> list[int]:
        if "cell" not in self.schema.names:
            raise HealpolyError('its column "cell" is gone: index the points again')
        extremes = cast(ParquetSource, self._source).extremes("cell")
        self._check_level([pair[1] for pair in extremes if pair])
        spans = np.array([pair or (0, 2**63 - 1) for pair in extremes], np.int64).reshape(-1, 2)
        started = np.searchsorted(ranges[:, 0], spans[:, 1], "right")
        return np.flatnonzero(started > np.searchsorted(ranges[:, 1], spans[:, 0])).tolist()

    def _check_places(self, rows: pa.Table, locator: Locator) -> None:
        """Two grids may have the same ids for other places, and then the search would miss rows."""
        cells = to_numpy(array_of(rows, "cell"), np.int64)
        points = Vertices(*locator.degrees(rows), np.arange(len(rows)))
        misplaced = first_misplaced(self.grid, cells, points) or mostly_misplaced(self.grid, cells, points)
        if misplaced:
            lon, lat = misplaced.place
            raise HealpolyError(
                f"on the recorded grid {self.grid}, the point ({lon:.6g}, {lat:.6g}) is not in its row's "
                f"cell: index the points again, with {Hint.WRITE_INDEX}"
            )

    def _check_level(self, some_cells: Sequence[Extreme]) -> None:
        """With a wrong level or grid in the record, the search would miss rows in silence."""
        cells = np.array([cell for cell in some_cells if isinstance(cell, int) and cell], np.int64)
        level = self.record["level"]
        if not self.grid.is_valid(cells).all() or (self.grid.level(cells) != level).any():
            raise damaged(f"it names level {level} of {self.grid}, and the file has other cells")


def _candidate_rows(table: pa.Table, candidates: CellSet) -> pa.Table:
    cells = to_numpy(array_of(table, "cell"), np.int64)
    if (cells[1:] < cells[:-1]).any():
        return filtered(table, candidates.contains(cells))
    low, high = candidates.ranges.T
    spans = np.transpose([np.searchsorted(cells, low), np.searchsorted(cells, high, "right")]).tolist()
    return pa.concat_tables([table[:0], *(table[start:stop] for start, stop in spans if start < stop)])
