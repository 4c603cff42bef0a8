"""Bin files that need not fit in memory, on this machine's threads."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.engine import settings
from ..._core.engine.threads import submit
from ..._core.errors import UsageError
from ..._core.formats import PARQUET, format_of
from ..._core.report import RowCounts
from ..._core.statistics import binning
from ..._core.statistics.columns import Labels
from ..._core.statistics.definitions import NEED_NUMBERS
from ..._core.statistics.plan import WEIGHTS, Plan
from ..._core.times.forms import PARTS
from ..._core.values.numbers import DecimalMark
from ..._io.read.ahead import read_ahead
from ..._io.read.choosing import origin_of
from ..._io.read.finding import InputFile
from ..._io.read.parquet import ParquetSource
from ..._io.read.points import has_only_ids, ids_in, located, locator_for, without_bad_rows
from ..._io.read.reader import Input, naming
from ..._io.read.source import Batch, ReadOptions, Source
from ..._tables.arrow import is_text
from ..._tables.names import find_column, find_columns
from ..._tables.periods import is_written_time, times_of
from ..._tables.table_binner import TableBinner, cells_at_level

if TYPE_CHECKING:
    from ..._tables.time_text import Values

ROWS_PER_TASK = 1 << 23
_MOST_THREADS = 4  # each holds a result of its own


class Task(NamedTuple):
    file: InputFile
    row_groups: range | None


class FileBinner:
    """A binner, and what else is learnt of the files on the way."""

    def __init__(self, plan: Plan) -> None:
        self.binner, self.counts = TableBinner(plan), RowCounts()
        self.binner.words = {}  # a file has the reader's options
        self.binner.findings = self.counts.findings  # a column may be in a condition and a statistic
        self.untyped: dict[str, DecimalMark] = {}  # the plan's inputs that came as untyped text
        self.holds_formulas = False
        self.tallied = 0  # the distinct values that quantiles and the like kept
        self.doubts: list[str] = []  # that a worker of a cluster had, and could tell no one

    def absorb(self, other: FileBinner) -> None:
        self.binner.absorb(other.binner)
        self.counts.add(other.counts)
        self.untyped = {**other.untyped, **self.untyped}
        self.doubts += other.doubts

    def settled(self) -> TableBinner:
        """Give the binner once all is read: only then can untyped text be taken for numbers."""
        plan, summary = self.binner.plan, self.binner.accumulator.summary()
        self.counts.without_coordinates = self.binner.accumulator.rows_without_cell
        self.tallied = summary.size() - len(summary.sizes)
        if self.untyped and (plan.by or any(each.tally for each in summary.partials.values())):
            self.binner.accumulator.replace_summary(binning.relabelled_by_column(plan, summary, self._typed))
        return self.binner

    def _typed(self, name: str, labels: Labels) -> Labels:
        from ..._tables.text_types import numbers_if_all_are  # slow to import

        return numbers_if_all_are(labels, self.untyped[name]) if name in self.untyped else labels


def bin_files(input: Input, plan: Plan, advance: Callable[[float], object]) -> FileBinner:
    """``advance`` is told the bytes done. Tasks are dealt out in turn, so a rerun adds in one order."""
    holds_formulas = input.holds_formulas  # which also settles the schema, before threads ask for it
    tasks, stop = list(tasks_of(input.files)), threading.Event()
    threads = min(settings.thread_count(), _MOST_THREADS, len(tasks))

    def progress(size: float) -> None:
        if stop.is_set():
            raise _Stopped
        advance(size)

    def work(share: int) -> FileBinner:
        binned = FileBinner(plan)
        try:
            with settings.one_thread(threads > 1):
                for task in tasks[share::threads]:
                    with input.opened(*task) as opened, ExitStack() as reading:
                        source = read_ahead(opened, task.file.size(), reading)
                        bin_source(source, task.file.size(), binned, input.options, progress)
                binned.binner.accumulator.summary()
        except _Stopped:
            pass  # the thread that failed reports why
        except BaseException:
            stop.set()
            raise
        return binned

    with ThreadPoolExecutor(threads) as pool:
        futures = [submit(pool, work, share) for share in range(1, threads)]
        try:
            total, *others = [work(0)] + [future.result() for future in futures]
        finally:
            stop.set()
    for other in others:
        total.absorb(other)
    total.holds_formulas = holds_formulas
    return total


class _Stopped(Exception):
    pass


def tasks_of(files: Sequence[InputFile]) -> Iterator[Task]:
    for file in files:
        rows = [0]
        if format_of(file.path) == PARQUET and file.size() > 0:
            with naming(file), closing(ParquetSource(file.stored or file.path)) as source:
                rows = source.rows_by_group()
        starts = np.flatnonzero(np.diff(np.cumsum([0, *rows[:-1]]) // ROWS_PER_TASK, prepend=-1))
        if len(starts) < 2:
            yield Task(file, None)
        else:
            yield from (
                Task(file, range(start, stop)) for start, stop in zip(starts, [*starts[1:], len(rows)])
            )


def bin_source(
    source: Source, size: int, binned: FileBinner, options: ReadOptions, advance: Callable[[float], object]
) -> None:
    plan = binned.binner.plan
    stored = {name: find_columns(source.schema.names, plan.source_of(name)) for name in plan.input_names()}
    needed = [column for columns in stored.values() for column in columns]
    source.refuse_conflicts(needed)
    readers = {name: _reader(name, columns, source, options, binned) for name, columns in stored.items()}

    for batch, cells in _placed(source, plan, options, needed, binned.counts):
        arrays = {name: times_of(batch.table, columns) for name, columns in stored.items()}
        for name, read in readers.items():
            if read is None:
                continue
            text = arrays[name]
            arrays[name], bad, cause = read(text)
            if bad is not None and bad.any():
                cause = f"{text[bad.argmax()].as_py()!r:.60} in column {', '.join(stored[name])!r} {cause}"
                batch, rows = without_bad_rows(batch, bad, cause, options, binned.counts)
                cells, arrays = cells[rows], {key: each.take(rows) for key, each in arrays.items()}
        binned.binner.add_arrays(cells, arrays)
        advance(batch.progress * size)


def _reader(
    name: str, columns: Sequence[str], source: Source, options: ReadOptions, binned: FileBinner
) -> Callable[[pa.Array], Values] | None:
    """Give what reads one of the plan's inputs from its ``columns``; or None if that has its type already."""
    binner, plan = binned.binner, binned.binner.plan
    kind = source.schema.field(columns[0]).type
    if name == plan.period:
        if len(columns) == 1 and not is_written_time(kind):
            return None
        times = origin_of(source, options, binner.findings).times(", ".join(columns))
        times.time_format = PARTS if len(columns) > 1 else times.time_format
        return functools.partial(times.moments, every=plan.every)
    if len(columns) > 1:
        find_column(source.schema.names, name)  # which refuses it: only a time has several columns
    if not (binner.reads_text(name, pa.nulls(0, kind)) or (is_text(kind) and source.untyped)):
        return None
    from ..._tables.text_values import TextValues  # slow to import

    statistics = plan.statistics_of(name)
    if options.keeps_text(columns[0]):
        if of_numbers := NEED_NUMBERS.intersection(statistics):
            raise UsageError(f"column {columns[0]!r} is pinned as text, which has no {min(of_numbers)}")
        statistics = ()
    elif source.untyped:
        binned.untyped[name] = source.decimal
    subject = columns[0] if name == WEIGHTS else name
    return TextValues(subject, statistics, origin_of(source, options, binner.findings), columns[0]).read


def _placed(
    source: Source, plan: Plan, options: ReadOptions, columns: list[str], counts: RowCounts
) -> Iterator[tuple[Batch, np.ndarray]]:
    """Yield batches with their rows' cells, from coordinates or from finer ids."""
    if has_only_ids(source, options):
        for batch, cells in ids_in(source, plan.grid, options, columns, counts):
            yield batch, cells_at_level(plan, cells)
        return
    locator = locator_for(source, plan.grid, options)
    for batch, places in located(source, locator, options, [*locator.columns, *columns], counts):
        yield batch, plan.grid.cell(places.lon, places.lat, plan.level)
