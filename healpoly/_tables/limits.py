"""What the value in a condition may stand for. 2014 is both a number and a year: its column decides."""

from __future__ import annotations

import functools
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._core.text_shapes import Shaped
from .._core.times.clocks import DAY, NO_CLOCK, read_clocks
from .._core.times.dates import read_times
from .._core.values.kinds import TRUTHS, Holds
from .._core.values.numbers import DecimalMark, NumberReader

TIME_FORMS = "2020, 2020-06, 2020-06-30 or 2020-06-30T14:00"

_NUMBER = re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,3})?|inf)")
_STARTS_WITH_YEAR = re.compile(r"[0-9]{4}($|[-/W]|[0-9]{4}($|T))")  # so that day and month are in no doubt


class Span(NamedTuple):
    """From ``start`` to just before ``stop``, in nanoseconds since 1970, which here cannot overflow."""

    start: int
    stop: int
    has_zone: bool  # and then it is in UTC

    def in_ticks(self, kind: np.dtype) -> tuple[int, int]:
        """Give the first tick of a datetime64 that is not before the start, and the same for the stop."""
        unit, count = np.datetime_data(kind)
        tick = int(np.timedelta64(count, unit) / np.timedelta64(1, "ns"))  # type: ignore[call-overload]
        earliest, latest = -(2**63) + 1, 2**63 - 1
        start, stop = (min(max(-(-end // tick), earliest), latest) for end in (self.start, self.stop))
        return start, stop


class Limit(NamedTuple):
    """Each reading is None where the text has none such."""

    text: str
    number: Decimal | None
    unit: str
    span: Span | None  # a date stands for its whole year, month, week or day
    clock: int | None  # microseconds since midnight
    truth: bool | None

    @property
    def has_meaning(self) -> bool:
        """Whether it is more than a word."""
        return any(reading is not None for reading in (self.number, self.span, self.clock, self.truth))

    @property
    def is_year(self) -> bool:
        return self.span is not None and len(self.text) == 4

    def as_value_of(self, holds: Holds) -> str | None:
        """Spell it as a plain number, for a column of that kind that was read as numbers."""
        if holds is Holds.TRUTHS:
            return None if self.truth is None else str(int(self.truth))
        value = {Holds.NUMBERS: self.number, Holds.CLOCKS: self.clock}.get(holds)
        return None if value is None else str(value).replace("Infinity", "inf")


@functools.lru_cache(maxsize=1 << 16)
def limit_of(text: str) -> Limit:
    truth = {**TRUTHS, "1": True, "0": False}.get(text.lower())
    if _NUMBER.fullmatch(text):
        return Limit(text, Decimal(text), "", _span_of(text), None, truth)
    if not any(map(str.isdigit, text)):
        return Limit(text, None, "", None, None, truth)
    shaped = Shaped.of([text])
    written = NumberReader(DecimalMark()).read(shaped)
    number = None if np.isnan(written.values[0]) else Decimal(repr(float(written.values[0])))
    clock = int(read_clocks(shaped)[0][0])
    return Limit(text, number, written.units[0], _span_of(text), None if clock == NO_CLOCK else clock, truth)


def _span_of(text: str) -> Span | None:
    if not _STARTS_WITH_YEAR.match(text):
        return None
    times = read_times([text]).in_utc()
    if np.isnat(times.first[0]):
        return None
    first, last = (int(end[0].astype(np.int64)) for end in (times.first, times.last))
    next_midnight = (last // DAY + 1) * DAY
    stop = last * 1000 + 1 if times.has_clock[0] else next_midnight * 1000
    return Span(first * 1000, stop, bool(times.has_zone[0]))
