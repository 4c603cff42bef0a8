"""How often each distinct value stands in each group: what quantiles, the mode and nunique need.

A tally merges exactly, but its size follows the distinct values. Numbers stay numbers: sorting each group's
few values is several times quicker than labelling all of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.grouping import Groups, owners, sort_with_order, starts_of_runs
from ..engine.ops import read_only
from ..engine.when_to_compile import Compilation
from ..errors import HealpolyError
from .columns import Column, Labels, Numbers, join_columns, join_labels, stored, take_or_missing, take_rows
from .text_order import ranks_by_meaning

_FEW = 32  # values, which an insertion sort orders quickest


class Tally(NamedTuple):
    """Holds how often each value occurs, ascending by group and then by value."""

    group: np.ndarray
    value: Column
    sizes: np.ndarray


def tallied_in(groups: Groups, column: Column, sizes: np.ndarray | None) -> Tally:
    """``sizes`` is how often each row counts, if not once."""
    slots = groups.slots()
    if slots is None or sizes is not None or column.present() is not None:
        return _tallied(groups.of_each_row(), column, sizes, len(groups.sizes))
    return _of_rows(slots.of_row, column, slots.sizes, groups.sizes)


def _tallied(group: np.ndarray, column: Column, sizes: np.ndarray | None, group_count: int) -> Tally:
    if (present := column.present()) is not None:
        group, column = group[present], take_rows(column, present)
        sizes = None if sizes is None else sizes[present]
    if sizes is not None and not sizes.all():
        group, column, sizes = group[sizes > 0], take_rows(column, sizes > 0), sizes[sizes > 0]
    if sizes is not None and sizes.dtype.kind == "i" and sizes.sum(dtype=float) <= 2 * len(sizes):
        rows = owners(sizes)
        group, column, sizes = group[rows], take_rows(column, rows), None
    if sizes is not None:
        value = column.labelled()
        pairs = Groups([group, value.codes], [group_count, max(len(value.labels), 1)])
        return Tally(pairs.keys[0], Labels(pairs.keys[1], value.labels), pairs.total(sizes))
    counts = np.bincount(group, minlength=group_count)
    return _of_rows(group, column, counts, counts)


def _of_rows(slot: np.ndarray, column: Column, slot_sizes: np.ndarray, group_sizes: np.ndarray) -> Tally:
    """The groups are the slots, or those of them that have rows."""
    values = stored(column)
    if isinstance(column, Labels):  # narrow values are scattered within the cache
        values = values.astype(np.int16 if len(column.labels) < 2**15 else np.int32)
    values = _sorted_by_group(slot, values, slot_sizes)
    if routine := _COUNT_EQUAL.for_work(len(values)):
        group, sizes = np.empty((2, len(values)), np.int64)
        count = routine(values, group_sizes, group, sizes)
        group, values, sizes = (each[:count] for each in (group, values, sizes))
        if 2 * count < len(slot):  # or they would hold on to all that memory
            group, values, sizes = group.copy(), values.copy(), sizes.copy()
    else:
        group = owners(group_sizes)
        first = np.flatnonzero(starts_of_runs(values) | starts_of_runs(group))
        group, values, sizes = group[first], values[first], np.diff(first, append=len(values))
    value = Labels(values.astype(np.int32), column.labels) if isinstance(column, Labels) else Numbers(values)
    return Tally(group, value, sizes)


def merged(parts: Sequence[Tally], group: np.ndarray, group_count: int) -> Tally:
    """``group`` has the new group of each of the parts' rows, laid end to end."""
    values = [part.value for part in parts if len(part.group)] or [parts[0].value]
    if all(isinstance(each, Numbers) for each in values):
        value = join_columns(values)
    else:
        value = join_labels([each.labelled() for each in values])
    return _tallied(group, value, np.concatenate([part.sizes for part in parts]), group_count)


def rows_of(tally: Tally, start: int, stop: int) -> Tally:
    rows = slice(*np.searchsorted(tally.group, [start, stop]))
    value = take_rows(tally.value, rows)
    if isinstance(value, Labels):
        used, codes = np.unique(value.codes, return_inverse=True)
        value = Labels(codes, value.labels[used])
    return Tally(tally.group[rows] - start, value, tally.sizes[rows])


def mode(tally: Tally, count: np.ndarray) -> Column:
    """Give the commonest value, or the smallest of several. ``count`` has each group's number of values."""
    _, first, distinct = _runs(tally, count)
    # Areas that differ only by rounding are equal.
    sizes = np.round(tally.sizes / count[tally.group], 9) if tally.sizes.dtype.kind == "f" else tally.sizes
    rows = np.flatnonzero(sizes == np.repeat(np.maximum.reduceat(sizes, first), distinct))
    return _values_at(tally, rows[starts_of_runs(tally.group[rows])], len(count))


def extreme(which: str, tally: Tally, count: np.ndarray, by_spelling: bool = False) -> Column:
    _, first, distinct = _runs(tally, count)
    rows = first if which == "min" else first + distinct - 1
    if by_spelling or not isinstance(tally.value, Labels):
        return _values_at(tally, rows, len(count))
    if (ranks := ranks_by_meaning(tally.value.labels, by_end=which == "max")) is not None:
        if which == "min":  # a word for a missing value is the extreme only where there is no other
            ranks = np.where(ranks < 0, len(ranks), ranks)
        rows = np.lexsort((ranks[tally.value.codes], tally.group))[rows]
    return _values_at(tally, rows, len(count))


def sum_by_group(tally: Tally, terms: np.ndarray, known: np.ndarray) -> Numbers:
    """Add up a term for each of the tally's rows. Groups that are not ``known`` get NaN."""
    return Numbers(np.where(known, np.bincount(tally.group, terms, len(known)) + 0.0, np.nan))


def require_whole_sizes(tally: Tally, statistic: str) -> None:
    if tally.sizes.dtype.kind == "f" and (tally.sizes % 1).any():
        raise HealpolyError(
            f"with weights, {statistic} takes each row as often as its weight says: "
            f"give whole numbers as weights, or leave {statistic} out"
        )


def _runs(tally: Tally, count: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give which groups have values; and for those, their first row and their number of rows."""
    distinct = np.bincount(tally.group, minlength=len(count))
    held = distinct > 0
    return held, (np.cumsum(distinct) - distinct)[held], distinct[held]


def _values_at(tally: Tally, rows: np.ndarray, group_count: int) -> Column:
    chosen = np.full(group_count, -1, np.int64)
    chosen[tally.group[rows]] = rows
    return take_or_missing(tally.value, chosen)


def quantile(statistic: str, share: float, tally: Tally, count: np.ndarray) -> Numbers:
    """Go between the two nearest values in a straight line, as pandas does."""
    require_whole_sizes(tally, statistic)
    held, first, _ = _runs(tally, count)
    rank = (count[held] - 1) * share
    below = np.floor(rank)
    beyond = rank - below
    ranks = below.astype(np.int64), below.astype(np.int64) + (beyond > 0)
    if (tally.sizes == 1).all():
        rows = [first + each for each in ranks]
    else:
        passed = np.cumsum(tally.sizes)
        rows = [np.searchsorted(passed, passed[first] - tally.sizes[first] + each, "right") for each in ranks]
    value = tally.value
    low, high = (
        (value.labels[value.codes[each]] if isinstance(value, Labels) else value.values[each]).astype(
            np.float64
        )
        for each in rows
    )
    result = np.full(len(count), np.nan)
    with np.errstate(invalid="ignore", over="ignore"):
        between = low / 2 + high / 2 if statistic == "median" else low + (high - low) * beyond
        result[held] = np.where(low == high, low, between)
    return Numbers(result)


def _sorted_by_group(group: np.ndarray, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    starts = np.cumsum(counts) - counts
    if routine := _ARRANGE.for_work(len(values)):
        arranged, longest_sorted = np.empty(len(values), values.dtype), _FEW
        places = np.int32 if len(values) < 2**31 else np.int64
        routine(read_only(group), read_only(np.ascontiguousarray(values)), starts.astype(places), arranged)
    else:
        arranged, longest_sorted = values[sort_with_order(group, len(counts))[1]], 1
    # Groups of one size make a matrix, whose rows NumPy sorts in one call.
    left = np.flatnonzero(counts > longest_sorted)
    left = left[np.argsort(counts[left], kind="stable")]
    for alike in np.split(left, np.flatnonzero(starts_of_runs(counts[left])))[1:]:
        rows = starts[alike, None] + np.arange(counts[alike[0]])
        arranged[rows] = np.sort(arranged[rows], axis=1)
    return arranged


def _arrange(group: np.ndarray, values: np.ndarray, ends: np.ndarray, arranged: np.ndarray) -> None:
    """Put the values group by group, and sort the small groups. ``ends`` begins as the groups' starts."""
    for row in range(len(values)):
        slot = np.uint64(group[row])
        arranged[np.uint64(ends[slot])] = values[row]
        ends[slot] += 1
    start = 0
    for stop in ends:
        if stop - start <= _FEW:
            for last in range(start + 1, stop):  # without a branch, which the processor could not foresee
                value = arranged[np.uint64(last)]
                for place in range(start, last):
                    other = arranged[np.uint64(place)]
                    arranged[np.uint64(place)], value = min(other, value), max(other, value)
                arranged[np.uint64(last)] = value
        start = stop


def _count_equal(values: np.ndarray, counts: np.ndarray, group: np.ndarray, sizes: np.ndarray) -> int:
    """Move each group's distinct values to the front. Return how many there are in all."""
    found, start = 0, 0
    for number in range(len(counts)):
        for row in range(start, start + counts[number]):
            value = values[np.uint64(row)]
            if row > start and value == values[np.uint64(found - 1)]:
                sizes[np.uint64(found - 1)] += 1
            else:
                place, found = np.uint64(found), found + 1
                group[place], values[place], sizes[place] = number, value, 1
        start += counts[number]
    return found


_COUNT_EQUAL = Compilation(lambda compiler: compiler.Routine(_count_equal))
_ARRANGE = Compilation(lambda compiler: compiler.Routine(_arrange))
