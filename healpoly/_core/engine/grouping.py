"""Sorting, grouping and counting out, on arrays of integers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .ops import read_only
from .sorting import sort_in_place
from .when_to_compile import Compilation

_BLOCK = 1 << 15


def counted(starts: np.ndarray | int, counts: np.ndarray, step: int = 1) -> np.ndarray:
    """Join the sequences ``starts[i]``, ``starts[i] + step``, ..., which have ``counts[i]`` values each."""
    ends = np.cumsum(counts)
    is_plain = (
        isinstance(starts, np.ndarray)
        and starts.dtype == ends.dtype == np.int64
        and starts.shape == ends.shape
    )
    if is_plain and len(ends) and (routine := _COUNT_OUT.if_loaded(int(ends[-1]))):
        values = np.empty(ends[-1], np.int64)
        routine(read_only(np.ascontiguousarray(starts)), ends, step, values)
        return values
    values = np.repeat(starts - (ends - counts) * step, counts)  # may wrap round; the sum wraps back
    ramp = np.arange(min(len(values), _BLOCK), dtype=np.int64) * step
    for start in range(0, len(values), _BLOCK):  # in blocks, so that the ramp stays in the cache
        values[start : start + _BLOCK] += ramp[: len(values) - start]
        ramp += np.array([step], np.int64) * _BLOCK
    return values


def _count_out(starts: np.ndarray, ends: np.ndarray, step: int, values: np.ndarray) -> None:
    for run in range(len(ends)):
        part, start = values[ends[run - 1] if run else 0 : ends[run]], starts[run]
        for place in range(len(part)):
            part[place] = start + place * step


_COUNT_OUT = Compilation(lambda compiler: compiler.Routine(_count_out))


def owners(counts: np.ndarray) -> np.ndarray:
    """Give for each value of ``counted`` the i that it came from."""
    return np.repeat(np.arange(len(counts)), counts)


def starts_of_runs(values: np.ndarray) -> np.ndarray:
    """Mark each value that differs from the one before."""
    starts = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def distinct(values: np.ndarray) -> np.ndarray:
    """Do the work of ``np.unique``, which newer NumPy does with a hash table, many times slower on ids."""
    values = sort_in_place(np.array(values).reshape(-1))
    return values[starts_of_runs(values)]


def sort_with_order(keys: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort the keys, each in 0..bound−1, and give the stable order that sorts them too."""
    bits = len(keys).bit_length()
    if (surplus := int(bound - 1).bit_length() + bits - 63) > 0:
        order = sort_with_order(keys >> surplus, 1 << 63 - bits)[1]
        keys = keys[order]
        if (keys[1:] < keys[:-1]).any():  # nearly in order, which NumPy's stable sort makes use of
            finer = np.argsort(keys, kind="stable")
            keys, order = keys[finer], order[finer]
        return keys, order
    packed = keys << bits  # a plain sort is several times faster than an argsort
    packed |= np.arange(len(keys), dtype=np.int64)
    sort_in_place(packed, bits)
    order = packed & ((1 << bits) - 1)
    packed >>= bits
    return packed, order


def sorted_runs(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Give each distinct key with its positions, for keys of which one may be by far the most common."""
    if not len(keys):
        return
    common = keys == keys[len(keys) // 2]
    yield int(keys[len(keys) // 2]), np.flatnonzero(common)
    rest = np.flatnonzero(~common)
    rest = rest[np.argsort(keys[rest], kind="stable")]
    for positions in np.split(rest, np.flatnonzero(starts_of_runs(keys[rest])))[1:]:
        yield int(keys[positions[0]]), positions


class Slots(NamedTuple):
    of_row: np.ndarray
    sizes: np.ndarray  # 0 for those that are no group


class Groups:
    """Groups rows by several keys, each in 0..bound−1. The groups come in ascending order of keys."""

    def __init__(self, keys: Sequence[np.ndarray], bounds: Sequence[int]) -> None:
        key, bound = keys[0], bounds[0]
        for other, other_bound in zip(keys[1:], bounds[1:]):
            if bound * other_bound >= 1 << 63:
                key, bound = Groups([key], [bound]).of_each_row(), len(key)
            key, bound = key * other_bound + other, bound * other_bound
        self._order: np.ndarray | None = None
        self._occupied: np.ndarray | slice = slice(None)
        if bound <= 2 * len(key) + 1024:  # a slot for every possible key costs less than a sort
            self._slots, self._slot_count = key, bound
            self._slot_sizes = sizes = np.bincount(key, minlength=bound)
            self._occupied = first_keys = np.flatnonzero(sizes)
            self.sizes = sizes[self._occupied]
        else:
            key, self._order = sort_with_order(key, bound)
            starts = starts_of_runs(key)
            self._slots = np.cumsum(starts)
            self._slots -= 1
            places = np.flatnonzero(starts)
            first_keys, self._slot_count = key[places], len(places)
            self.sizes = np.empty_like(places)
            np.subtract(places[1:], places[:-1], out=self.sizes[:-1])
            self.sizes[-1:] = len(key) - places[-1:]
        self.keys = [first_keys] if len(keys) == 1 else [self.reduce(np.maximum, each, 0) for each in keys]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Integers are added exactly."""
        if values.dtype.kind != "f":
            return self.reduce(np.add, values.astype(np.int64, copy=False), 0)
        totals = np.bincount(self._slots, self._arranged(values), self._slot_count)
        return totals[self._occupied].astype(np.float64, copy=False)

    def reduce(self, operation: np.ufunc, values: np.ndarray, start: float) -> np.ndarray:
        result = np.full(self._slot_count, start, values.dtype)
        operation.at(result, self._slots, self._arranged(values))
        return result[self._occupied]

    def slots(self) -> Slots | None:
        """Give the slots, if every possible key has one: they spare the look-up of ``of_each_row``."""
        return Slots(self._slots, self._slot_sizes) if self._order is None else None

    def of_each_row(self) -> np.ndarray:
        """Give each row's group, counted from 0."""
        if self._order is None:
            numbers = np.empty(self._slot_count, np.int64)
            numbers[self._occupied] = np.arange(len(self.sizes))
            return numbers[self._slots]
        numbers = np.empty(len(self._order), np.int64)
        numbers[self._order] = self._slots
        return numbers

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        return values if self._order is None else values[self._order]
