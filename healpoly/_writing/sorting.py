"""Order tables by cell out of core, on DuckDB.

DuckDB sees only columns named c0, c1, ... and a path passed as an argument, so no text of a user's
becomes SQL. Types that it would change travel as plainer ones. Of rows too wide for its memory it sorts
only the numbers, by which they are then fetched.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .._engine import settings
from .._errors import HealpolyError
from .._reading.gdal_names import name_for_reading
from .._tables.arrow import array_of, from_numpy, to_numpy
from .carriers import Carrier
from .parquet_output import refuse_unstorable

FORMAT_VERSION = 1

_MEMORY = 10**9  # bytes
_ROW_GROUPS = 1000  # about, within the bounds below: a query reads whole ones
_FEWEST_ROWS, _MOST_ROWS = 4096, 65536
_GROUP_BYTES = 16 << 20  # DuckDB holds whole pages, and so fewer rows where they are wide
_ROWS_HELD = 2 * 122_880  # by each of DuckDB's threads while it merges, however wide they are
_PATIENCE = 0.1  # seconds


class _Spilled(NamedTuple):
    rows: int
    row_bytes: int  # the mean in the table with the widest rows


def sorted_by_cell(tables: Iterable[pa.Table], scratch: Path) -> Generator[pa.Table]:
    """An empty table, and then one for each row group. Rows of one cell keep their order."""
    tables = iter(tables)
    first = next(tables)
    refuse_unstorable(first.schema, "the sort passes through Parquet, so write .csv without --sort")
    carrier = Carrier(first.schema)
    scratch.mkdir()
    spilled = _spill(map(carrier.packed, itertools.chain([first], tables)), scratch / "rows.parquet")
    yield carrier.unpacked(carrier.packed(first).slice(0, 0))
    threads = min(settings.thread_count(), 4)
    too_wide = _is_too_wide(spilled, threads)
    group = min(spilled.rows // _ROW_GROUPS, _MOST_ROWS, 8 * _GROUP_BYTES // spilled.row_bytes)
    columns = "file_row_number" if too_wide else "* EXCLUDE (file_row_number)"
    with name_for_reading(scratch) as folder:  # DuckDB too takes only names in UTF-8
        ordered = _sorted(Path(folder), carrier.name_of("cell"), columns, max(group, _FEWEST_ROWS), threads)
        with closing(ordered):
            yield from map(carrier.unpacked, _fetched(ordered, scratch) if too_wide else ordered)


def _spill(tables: Iterator[pa.Table], path: Path) -> _Spilled:
    first, rows, widest = next(tables), 0, 1
    with (
        pa.OSFile(bytes(path), "w") as file,
        pq.ParquetWriter(file, first.schema, use_dictionary=False, write_statistics=False) as writer,
    ):
        for table in itertools.chain([first], tables):
            row_bytes = max(table.nbytes // max(len(table), 1), 1)
            writer.write_table(table, row_group_size=min(_MOST_ROWS, 1 + _GROUP_BYTES // row_bytes))
            rows += len(table)
            widest = max(widest, row_bytes) if len(table) else widest
    return _Spilled(rows, widest)


def _is_too_wide(spilled: _Spilled, threads: int) -> bool:
    return spilled.row_bytes * min(_ROWS_HELD * threads, 2 * spilled.rows) > _MEMORY


def _fetched(numbers: Iterator[pa.Table], scratch: Path) -> Iterator[pa.Table]:
    """The rows of these numbers, from a copy that can be read at any place."""
    path = bytes(scratch / "rows.arrow")
    with pa.OSFile(bytes(scratch / "rows.parquet")) as source, pa.OSFile(path, "w") as copy:
        spilled = pq.ParquetFile(source)
        with pa.ipc.new_stream(copy, spilled.schema_arrow) as writer:
            for group in range(spilled.num_row_groups):
                writer.write_table(spilled.read_row_group(group))
    with pa.memory_map(path) as mapped:
        batches = list(pa.ipc.open_stream(mapped))
        starts = np.cumsum([0, *map(len, batches)])
        for table in numbers:
            rows = to_numpy(array_of(table, "file_row_number"), np.int64)
            ascending = np.sort(rows)
            shares = np.split(ascending, np.searchsorted(ascending, starts[1:-1]))
            found = [
                batch.take(from_numpy(share - start))
                for batch, share, start in zip(batches, shares, starts)
                if len(share)
            ]
            yield pa.Table.from_batches(found).take(from_numpy(np.searchsorted(ascending, rows)))


def _sorted(folder: Path, key: str, columns: str, group: int, threads: int) -> Generator[pa.Table]:
    import duckdb

    options: dict[str, str | bool | int | float | list[str]] = {
        "memory_limit": f"{_MEMORY}B",
        "temp_directory": str(folder),
        "threads": threads,
        "autoinstall_known_extensions": False,
    }
    try:
        with duckdb.connect(config=options) as database:
            database.execute("SET enable_progress_bar = false")
            database.execute("SET arrow_large_buffer_size = true")
            path = _literal_path(folder / "rows.parquet")
            rows = database.read_parquet(path, file_row_number=True, hive_partitioning=False)
            rows = rows.order(f"{key}, file_row_number").select(columns)
            start = functools.partial(rows.to_arrow_reader, group)
            for batch in _interruptible(start, database.interrupt):
                yield pa.Table.from_batches([batch])
    except (duckdb.Error, OSError) as error:
        cause = str(error).splitlines()[0]
        if "Out of Memory" in cause and "temp" not in cause:
            raise HealpolyError(
                f"sorting failed ({cause}): drop the widest columns, or leave out --sort"
            ) from None
        raise HealpolyError(
            f"sorting failed ({cause}). It needs about three times the output's size on disk"
        ) from None


def _interruptible(
    start: Callable[[], pa.RecordBatchReader], interrupt: Callable[[], object]
) -> Iterator[pa.RecordBatch]:
    """DuckDB does not heed Ctrl-C until it has a first batch, so that is awaited from another thread."""

    def first_batch() -> tuple[pa.RecordBatch | None, pa.RecordBatchReader]:
        reader = start()
        return next(iter(reader), None), reader

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(first_batch)
        try:
            while wait([future], _PATIENCE).not_done:  # Windows would not break off a wait without an end
                pass
        finally:
            while not future.done():
                interrupt()
                wait([future], _PATIENCE)
    first, rest = future.result()
    if first is not None:
        yield first
        yield from rest


def _literal_path(path: Path) -> str:
    """DuckDB reads a path as a glob."""
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(path))
