"""Order tables by cell out of core.

The rows go to a scratch file as sorted *runs*, each cut into small *pages*. Pages are then read back in the
order of their first cells. Whatever comes before the first unread page is complete, and is sorted and
passed on. So little more than one page of each run waits in memory.
"""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.engine.grouping import sort_with_order
from ..._core.engine.threads import helper, one_ahead
from ..._tables.arrow import from_numpy, to_numpy
from ..._tables.storage_types import Storage
from .parquet_output import refuse_unstorable

FORMAT_VERSION = 1

_PAGE_BYTES = 256 << 10
_SHORTEST_RUN, _LONGEST_RUN = 8 << 20, 128 << 20  # bytes
_PAGES_AT_ONCE = 32
_ROW_GROUPS = 1000  # about, within the bounds below: a query reads whole ones
_FEWEST_ROWS, _MOST_ROWS = 4096, 65536
_GROUP_BYTES = 32 << 20


class _Page(NamedTuple):
    """Pages compare as their first rows do, since those of earlier rows have lower numbers."""

    first_cell: int
    number: int
    rows: int


def sorted_by_cell(tables: Iterable[pa.Table], scratch: Path, column: str = "cell") -> Generator[pa.Table]:
    """Yield an empty table, and then one for each row group. Rows of one cell keep their order."""
    tables = iter(tables)
    first = next(tables)
    refuse_unstorable(first.schema, "drop it, or write .csv or .gpkg unsorted")
    storage, key = Storage(first.schema), first.column_names.index(column)
    nothing = storage.packed(first).slice(0, 0)
    scratch.mkdir()
    path = scratch / "runs.arrow"
    with (
        pa.OSFile(bytes(path), "w") as file,
        pa.ipc.new_file(file, nothing.schema) as writer,
        helper() as pool,
    ):
        pages = _spill(_runs(map(storage.packed, itertools.chain([first], tables))), key, writer, pool)
    yield storage.unpacked(nothing)
    rows = sum(page.rows for page in pages)
    group = min(
        max(rows // _ROW_GROUPS, _FEWEST_ROWS), _MOST_ROWS, 1 + _GROUP_BYTES * rows // path.stat().st_size
    )
    with pa.OSFile(bytes(path)) as file, helper() as pool:
        groups = _in_groups(_merged(pages, key, pa.ipc.open_file(file)), group)
        for some in one_ahead(groups, pool):
            yield from map(storage.unpacked, some)
    path.unlink()  # or the system would still write it to the disk, ahead of the output


def _runs(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Short runs are sorted within the processor's cache, but many would fill the memory with pages."""
    held, size, done = [], 0, 0
    for table in tables:
        step = 1 + _SHORTEST_RUN // 2 * len(table) // max(table.nbytes, 1)
        for start in range(0, len(table), step):
            held.append(table.slice(start, step))
            size += held[-1].nbytes
            if size >= min(max(done // 100, _SHORTEST_RUN), _LONGEST_RUN):
                yield pa.concat_tables(held)
                held, size, done = [], 0, done + size
    if held:
        yield pa.concat_tables(held)


def _spill(
    runs: Iterable[pa.Table], key: int, writer: pa.ipc.RecordBatchFileWriter, pool: Executor
) -> list[_Page]:
    pages: list[_Page] = []

    def store(run: pa.Table) -> None:
        page_rows = 1 + _PAGE_BYTES * len(run) // run.nbytes
        for batch in _ordered(run, key).to_batches(page_rows):
            pages.append(_Page(batch[key][0].as_py(), len(pages), len(batch)))
            writer.write_batch(batch)

    storing = pool.submit(lambda: None)
    for run in runs:
        storing.result()
        storing = pool.submit(store, run)
    storing.result()
    return pages


def _merged(pages: list[_Page], key: int, reader: pa.ipc.RecordBatchFileReader) -> Iterator[pa.Table]:
    pages = sorted(pages)
    waiting: dict[int, pa.RecordBatch] = {}
    start = 0
    while start < len(pages):
        stop = start + max(_PAGES_AT_ONCE, len(waiting))
        waiting.update({page.number: reader.get_batch(page.number) for page in pages[start:stop]})
        complete = []
        for number in sorted(waiting):
            batch = waiting.pop(number)
            count = (
                _rows_before(pages[stop], to_numpy(batch[key], np.int64), number)
                if stop < len(pages)
                else len(batch)
            )
            complete.append(batch.slice(0, count))
            if count < len(batch):
                waiting[number] = batch.slice(count)
        yield _ordered(pa.Table.from_batches(complete), key)
        start = stop


def _rows_before(page: _Page, cells: np.ndarray, number: int) -> int:
    return int(cells.searchsorted(page.first_cell, "right" if number < page.number else "left"))


def _ordered(table: pa.Table, key: int) -> pa.Table:
    cells = to_numpy(table[key].combine_chunks(), np.int64)
    cells = cells - cells.min()
    # Ids of one level end in the same bits. Without those, a key and its row's number fit in one integer.
    used = int(np.bitwise_or.reduce(cells)) or 1
    cells >>= (used & -used).bit_length() - 1
    return table.take(from_numpy(sort_with_order(cells, int(cells.max()) + 1)[1]))


def _in_groups(tables: Iterable[pa.Table], rows: int) -> Iterator[list[pa.Table]]:
    """All but the last group have so many rows."""
    rest = None
    for table in tables:
        table = table if rest is None else pa.concat_tables([rest, table])
        whole = len(table) // rows * rows
        yield [table.slice(start, rows) for start in range(0, whole, rows)]
        rest = table.slice(whole)
    if rest:
        yield [rest]
