"""Times in Arrow's text: as GDAL writes them, and as people do."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.times.clocks import NO_CLOCK, NOT_A_CLOCK, read_clocks
from .._core.times.dates import DateOrder, Times, read_shaped, why_no_time
from .._core.times.forms import PART_GAP
from .._core.values.findings import Findings
from .._core.values.kinds import look_like_dates
from .arrow import from_numpy
from .text_arrays import as_text, shaped, without_missing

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
    return read_shaped(shaped(array), time_format)


def joined_parts(parts: Sequence[pa.Array]) -> pa.Array:
    """Join the columns of a year, a month, a day and an hour, to be read in the format ``PARTS``."""
    texts = [without_missing(as_text(part)).cast(pa.string()).fill_null("") for part in parts]
    texts = [pc.replace_substring_regex(text, r"\.0+$", "") for text in texts]  # as pandas writes 5.0
    return pc.utf8_rtrim(pc.binary_join_element_wise(*texts, PART_GAP), PART_GAP)


def value_at(array: pa.Array, row: int) -> object:
    return array[row].as_py()


class Values(NamedTuple):
    """What a batch of text was read as."""

    array: pa.Array
    bad: np.ndarray | None = None  # the rows that could not be read
    cause: str = ""  # why the first of them could not


class TextTimes:
    """A column of times as text, batch by batch. ``whole_column`` tells what its other rows show."""

    def __init__(
        self,
        name: str,
        time_format: str | None,
        findings: Findings,
        whole_column: Callable[[str], DateOrder] | None = None,
    ) -> None:
        self.name = name
        self.time_format = time_format
        self.order = DateOrder()
        self._findings = findings
        self._whole_column = whole_column
        self._in_utc: bool | None = None  # until a time has shown it

    def fits(self, sample: pa.Array) -> bool:
        """Tell whether most values are times. A column that the given format does not fit is read unaided."""
        for time_format in dict.fromkeys([self.time_format, None]):
            if times_in(sample, time_format).are_most:
                self.time_format = time_format
                return True
        return False

    def seems_to_fit(self, sample: pa.Array) -> bool:
        """Count in dates that cannot be read yet, so that their refusal names a format."""
        return self.fits(sample) or look_like_dates(sample.to_pylist())

    def read(self, array: pa.Array) -> Times:
        times = times_in(array, self.time_format)
        if years := times.short_years():
            self._findings.note_short_years(self.name, *years)
        self.order.note(times, functools.partial(value_at, array))
        if self.order.examples and self._whole_column:
            self.order.absorb(self._whole_column(self.name))
        return times.with_month_first() if self.is_month_first() else times

    def is_month_first(self) -> bool:
        return self.order.is_month_first(f"column {self.name!r}")

    def moments(self, array: pa.Array, every: str | None) -> Values:
        """Give timestamps. A date is as written, and an hour in UTC."""
        times = self.read(array)
        if every == "hour-of-day" and times.unreadable.any():
            clocks, is_no_clock = read_clocks(shaped(array))
            if np.count_nonzero(is_no_clock) < np.count_nonzero(times.unreadable):
                first_day = from_numpy(clocks, clocks == NO_CLOCK).view(pa.timestamp("us"))
                return Values(first_day, is_no_clock, NOT_A_CLOCK)
        if self._in_utc is None and not np.isnat(times.first).all():
            self._in_utc = times.are_zoned and every in (None, "hour")
        bad, cause = times.faults(
            every, bool(self._in_utc), lambda row: why_no_time(value_at(array, row), self.time_format)
        )
        if self._in_utc is None:
            return Values(pa.nulls(len(array)), bad, cause)  # of no type, to agree with any that follows
        first = (times.in_utc() if self._in_utc else times).first
        kind = pa.timestamp("us", "UTC" if self._in_utc else None)
        return Values(from_numpy(first.view(np.int64), np.isnat(first)).view(kind), bad, cause)
