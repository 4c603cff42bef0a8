"""Times in Arrow's text: as GDAL writes them, and as people do."""

from __future__ import annotations

import functools
from typing import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.times.dates import TO_SHAPE, DateOrder, Times, read_shaped
from .arrow import from_numpy, to_numpy

_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?"
_TIME = rf"^{_DATE}(?:(?P<clock>{_CLOCK}) ?(?P<zone>Z|UTC|[-+][0-9]{{2}}(?::?[0-9]{{2}})?)?)?$"


class ZonesSeen:
    """What the texts of a column have in common."""

    def __init__(self) -> None:
        self.all_are_times = True
        self.zones: set[str] = set()  # "" for a time without one

    def add(self, text: pa.Array) -> None:
        found = pc.extract_regex(text.drop_null(), _TIME)
        self.all_are_times &= not found.null_count
        _, zone = found.drop_null().flatten()
        self.zones.update(zone.unique().to_pylist())

    def common_type(self, unit: str) -> pa.DataType | None:
        """Give the type of the times, or None where only text can hold them all."""
        if not self.all_are_times or ("" in self.zones and len(self.zones) > 1):
            return None
        if self.zones <= {""}:
            return pa.timestamp(unit)
        zone = next(iter(self.zones))
        is_one_offset = len(self.zones) == 1 and ":" in zone and zone[1:] != "00:00"
        return pa.timestamp(unit, zone if is_one_offset else "UTC")


def as_times(text: pa.Array, kind: pa.DataType) -> pa.Array:
    """Digits beyond the microsecond are cut."""
    try:
        return text.cast(kind)
    except pa.ArrowInvalid:
        for pattern, replacement in ((" ?UTC$", "Z"), (" ([-+Z])", r"\1"), (r"(\.[0-9]{6})[0-9]+", r"\1")):
            text = pc.replace_substring_regex(text, pattern, replacement)
        return text.cast(kind)


def times_in(array: pa.Array, time_format: str | None) -> Times:
    """Read text, or numbers such as 20201231, by the rules of ``dates``."""
    array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    if pa.types.is_floating(array.type):  # as text, a large float would get an exponent
        array = pc.if_else(pc.is_finite(array), array, None).cast(pa.decimal128(38, 6), safe=False)
        array = pc.replace_substring_regex(array.cast(pa.string()), r"\.?0*$", "", max_replacements=1)
    text = array.cast(pa.large_string()).fill_null("") if array.null_count else array.cast(pa.large_string())
    offsets = np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, text.offset * 8)
    letters = np.frombuffer(text.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    offsets = offsets - offsets[0]
    parts = [None, pa.py_buffer(offsets), pa.py_buffer(letters.tobytes().translate(TO_SHAPE))]
    shapes = pa.Array.from_buffers(pa.large_binary(), len(text), parts).dictionary_encode()
    codes = to_numpy(shapes.indices, np.int64)
    return read_shaped(letters, offsets[:-1], shapes.dictionary.to_pylist(), codes, time_format)


def value_at(array: pa.Array, row: int) -> object:
    return array[row].as_py()


class TextTimes:
    """A column of times as text, batch by batch. ``whole_column`` tells what its other rows show."""

    def __init__(
        self, name: str, time_format: str | None, whole_column: Callable[[str], DateOrder] | None = None
    ) -> None:
        self.name, self.order = name, DateOrder()
        self._format, self._whole_column = time_format, whole_column
        self._in_utc: bool | None = None  # until a time has shown it

    def fits(self, sample: pa.Array) -> bool:
        """Tell whether most values are times. A column that the given format does not fit is read unaided."""
        for time_format in dict.fromkeys([self._format, None]):
            if times_in(sample, time_format).are_most:
                self._format = time_format
                return True
        return False

    def read(self, array: pa.Array) -> Times:
        times = times_in(array, self._format)
        self.order.note(times, functools.partial(value_at, array))
        if self.order.examples and self._whole_column:
            self.order.absorb(self._whole_column(self.name))
        return times.with_month_first() if self.is_month_first() else times

    def is_month_first(self) -> bool:
        return self.order.is_month_first(f"column {self.name!r}")

    def moments(self, array: pa.Array, every: str | None) -> tuple[pa.Array, np.ndarray, str]:
        """Give timestamps, the rows that have none, and why. A date is as written, and an hour in UTC."""
        times = self.read(array)
        if self._in_utc is None and not np.isnat(times.first).all():
            self._in_utc = times.are_zoned and every in (None, "hour")
        bad, cause = times.faults(every, bool(self._in_utc))
        if self._in_utc is None:
            return pa.nulls(len(array)), bad, cause  # of no type, to agree with any that follows
        first = (times.in_utc() if self._in_utc else times).first
        kind = pa.timestamp("us", "UTC" if self._in_utc else None)
        return from_numpy(first.view(np.int64), np.isnat(first)).view(kind), bad, cause
