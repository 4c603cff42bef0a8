"""Sort int64 by radix where numba is at work, and by NumPy otherwise.

Binning, covers and joins spend most of their time here. NumPy's own sort is several times slower on
some processors with AVX-512, and its time per value grows with their number.
"""

from __future__ import annotations

import numpy as np

from .when_to_compile import Compilation

_WIDEST_DIGIT = 11  # bits: its counters, and a line of each of its buckets, stay in the cache
_FITS_CACHE = 1 << 15
_FEW = 24


def _radix_sort(values: np.ndarray, spare: np.ndarray, counters: np.ndarray, sorted_bits: int) -> None:
    """One pass on the highest digit makes buckets that fit the cache; each is then sorted from the lowest."""

    def scatter(
        source: np.ndarray, target: np.ndarray, least: int, shift: int, width: int, ends: np.ndarray
    ) -> None:
        mask, total = (1 << width) - 1, 0
        ends[: mask + 1] = 0
        for value in source:
            ends[np.uint64((value - least) >> shift & mask)] += 1
        for digit in range(mask + 1):
            ends[digit], total = total, total + ends[digit]
        for value in source:
            place = np.uint64((value - least) >> shift & mask)
            target[np.uint64(ends[place])] = value
            ends[place] += 1

    least, most = values[0], values[0]
    for value in values:
        least, most = min(least, value), max(most, value)
    least, bits = least >> sorted_bits << sorted_bits, sorted_bits
    while bits < 64 and (most - least) >> bits != 0:
        bits += 1
    top = min(_WIDEST_DIGIT, bits - sorted_bits) if len(values) > _FITS_CACHE else 0
    bits -= top
    scatter(values, spare, least, min(bits, 63), top, counters[0])

    start = 0
    for stop in counters[0, : 1 << top]:
        source, target, home = spare[start:stop], values[start:stop], values[start:stop]
        if stop - start > _FEW:
            widest = _WIDEST_DIGIT if stop - start > 4096 else 9 if stop - start > 256 else 6
            passes = (bits - sorted_bits + widest - 1) // widest
            width = (bits - sorted_bits + passes - 1) // max(passes, 1)
            for each in range(passes):
                scatter(source, target, least, sorted_bits + each * width, width, counters[1])
                source, target = target, source
        for place in range(stop - start):  # an insertion sort, which for sorted values is a copy
            value = source[place]
            while place and home[place - 1] > value:
                home[place] = home[place - 1]
                place -= 1
            home[place] = value
        start = stop


_RADIX_SORT = Compilation(lambda compiler: compiler.Routine(_radix_sort))


def sort_in_place(values: np.ndarray, sorted_bits: int = 0) -> np.ndarray:
    """``sorted_bits`` low bits may be promised to ascend already, as a row's number does."""
    suits = values.dtype == np.int64 and values.ndim == 1 and values.flags.c_contiguous
    if suits and (routine := _RADIX_SORT.for_work(len(values))):
        routine(values, np.empty_like(values), np.empty((2, 1 << _WIDEST_DIGIT), np.int64), sorted_bits)
    else:
        values.sort()
    return values
