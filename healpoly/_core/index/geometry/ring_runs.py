"""Runs of ring numbers: those about some longitudes, and where they lie in a set of cells."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...engine.grouping import counted
from ...engine.when_to_compile import Compilation


class RingShapes(NamedTuple):
    start: np.ndarray  # the first cell's ring number
    length: np.ndarray
    offset: np.ndarray  # of the first centre from longitude 0, in cells


class Runs(NamedTuple):
    """A run may be empty. One that passes longitude 0 is cut in two."""

    centre: np.ndarray
    low: np.ndarray
    high: np.ndarray  # exclusive


class NumberSet:
    """Ring numbers, held as ascending runs, so that one's rank is found among few."""

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        """Take runs in any order, which may overlap."""
        order = np.argsort(low, kind="stable")
        low, high = _joined(low[order], np.maximum.accumulate(high[order]))
        # With an empty run at each end, every number lies between the starts of two.
        self.low, self.length = np.r_[-1, low, 2**63 - 1], np.r_[0, high - low, 0]
        self.before = np.cumsum(self.length) - self.length

    @classmethod
    def of_ascending(cls, numbers: np.ndarray) -> NumberSet:
        return cls(*_joined(numbers, numbers + 1))

    @classmethod
    def of_runs(cls, blocks: Iterable[Runs]) -> NumberSet:
        parts = [np.array(_joined(runs.low, runs.high)) for runs in blocks]
        return cls(*np.hstack([np.empty((2, 0), np.int64), *parts]))

    def numbers(self) -> np.ndarray:
        return counted(self.low, self.length)

    def ranks_of(self, part: NumberSet) -> np.ndarray:
        """Give the ranks of the numbers of a set that lies in this one."""
        return counted(self.count_below(part.low[1:-1]), part.length[1:-1])

    def count_below(self, numbers: np.ndarray) -> np.ndarray:
        first, last = np.searchsorted(self.low, [numbers.min(), numbers.max()], "right")
        run = np.searchsorted(self.low[first:last], numbers, "right") + (first - 1)
        return self.before[run] + np.minimum(numbers - self.low[run], self.length[run])


def runs_about(
    turns: np.ndarray,
    sizes: np.ndarray,
    shapes: RingShapes,
    reach: np.ndarray,
    among: NumberSet | None = None,
) -> Runs:
    """For centres at these longitudes, from 0 to 1, give the runs within ``reach`` cells, if not negative.

    The centres come in groups of these ``sizes``. ``shapes`` and ``reach`` have a column for each group, and
    a row for each ring. The runs are of ranks ``among`` a set, or else of ring numbers.
    """
    if routine := _FIND_RUNS.for_work(len(reach) * len(turns)):
        found = np.empty((3, 2 * len(reach) * len(turns)), np.int64)
        ranks = (np.empty(0, np.int64),) * 3 if among is None else (among.low, among.length, among.before)
        count = routine(turns, sizes, *map(np.ascontiguousarray, (*shapes, reach)), *ranks, found)
        return Runs(*(row[:count] for row in found))

    start, length, offset, reach = (np.repeat(each, sizes, axis=1) for each in (*shapes, reach))
    middle, start, length = turns * length - offset, start.reshape(-1), length.reshape(-1)
    low = np.ceil(middle - reach).astype(np.int64).reshape(-1)
    high = np.maximum(np.floor(middle + reach).astype(np.int64).reshape(-1) + 1, low)
    cut = np.flatnonzero((low < 0) | (high > length))
    whole = np.minimum(high[cut] - low[cut], length[cut])
    low[cut] %= length[cut]
    high[cut] = np.minimum(low[cut] + whole, length[cut])
    rest = whole - (high[cut] - low[cut])
    centre = np.tile(np.arange(len(turns)), len(reach))
    low, high = np.append(low + start, start[cut]), np.append(high + start, start[cut] + rest)
    if among is not None:
        low, high = among.count_below(low), among.count_below(high)
    return Runs(np.append(centre, centre[cut]), low, high)


def _find_runs(
    turns: np.ndarray,
    sizes: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    offsets: np.ndarray,
    reaches: np.ndarray,
    set_low: np.ndarray,
    set_length: np.ndarray,
    set_before: np.ndarray,
    found: np.ndarray,
) -> int:
    """Do the work of ``runs_about`` in one pass.

    From one centre to the next, a number seldom leaves its run of the set.
    """

    def run_of(number: int, guess: np.uint64) -> np.uint64:
        if set_low[guess] <= number < set_low[guess + np.uint64(1)]:
            return guess
        below, above = 0, len(set_low) - 1
        while above - below > 1:
            half = (below + above) >> 1
            below, above = (half, above) if set_low[half] <= number else (below, half)
        return np.uint64(below)

    def rank(number: int, run: np.uint64) -> int:
        return set_before[run] + min(number - set_low[run], set_length[run])

    count, low_run, high_run = np.uint64(0), np.uint64(0), np.uint64(0)
    for row in range(len(reaches)):
        stop = 0
        for group in range(len(sizes)):
            start, length = starts[row, group], lengths[row, group]
            offset, reach = offsets[row, group], reaches[row, group]
            stop += sizes[group]
            for centre in range(stop - sizes[group], stop if reach >= 0 else 0):
                middle = turns[np.uint64(centre)] * length - offset
                low = int(np.ceil(middle - reach))
                left = min(int(np.floor(middle + reach)) + 1 - low, length)
                if not 0 <= low < length:
                    low %= length
                while left > 0:
                    high = min(low + left, length)
                    first, last = start + low, start + high
                    if len(set_low):
                        low_run, high_run = run_of(first, low_run), run_of(last, high_run)
                        first, last = rank(first, low_run), rank(last, high_run)
                    found[0, count], found[1, count], found[2, count] = centre, first, last
                    count, left, low = count + np.uint64(1), left - (high - low), 0
    return int(count)


def _joined(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join each run that starts in the one before it, and leave out the empty."""
    starts = np.ones(len(low), bool)
    starts[1:] = (low[1:] > high[:-1]) | (low[1:] < low[:-1])
    first = np.flatnonzero(starts)
    low, high = low[first], np.maximum.reduceat(high, first)
    return low[low < high], high[low < high]


_FIND_RUNS = Compilation(lambda compiler: compiler.Routine(_find_runs))
