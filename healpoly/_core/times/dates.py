"""Dates and times as people write them.

A text's shape is the text in lower case with every digit made 0, such as "00/00/0000 00:00 pm". A column has
few shapes. So each shape is matched once, which tells where its fields are, and all its rows are then read
at once, digit by digit.

01/02/2020 has two readings. Both are kept until the whole column has shown which it means: see ``DateOrder``.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import HealpolyError, UsageError
from ..hints import Hint
from .periods import period_starts

MISSING = ["", *r"na n/a n.a. #n/a #na <na> nan null (null) none nil \n #nv - -- – — ? .".split()]  # noqa: SIM905
TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9).lower()

DAY_FIRST, MONTH_FIRST, EITHER = 1, 2, 3
_ORDERS = {"dmy": DAY_FIRST, "mdy": MONTH_FIRST}
EPOCHS = {"epoch": 10**6, "epoch-s": 10**6, "%s": 10**6, "epoch-ms": 10**3}  # microseconds in the unit

NOT_A_TIME = (
    "is not a date or time in ISO 8601 or another known form: name its form, "
    f"as in {Hint.TIME_FORMAT('%d.%m.%y')} or {Hint.TIME_FORMAT('epoch')}"
)

_MINUTE, _DAY = 60 * 10**6, 86_400 * 10**6
_NO_TIME = np.iinfo(np.int64).min  # NaT
_LONGEST = 100
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905

_GAP = r"[^0a-z:]{1,4}"
_YEAR, _MONTH, _DAY_OF_MONTH = "(?P<year>0000)", "(?P<month>00?)", "(?P<day>00?)"
_NAME = "(?P<name>" + "|".join([*_MONTHS, *(name[:3] for name in _MONTHS), "sept"]) + ")"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}"
_NTH = _DAY_OF_MONTH + "(?:st|nd|rd|th)?"
_HALF = r"(?P<half>[ap])\.?m\.?"
_ZONE = r"(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hours>00):?(?P<zone_minutes>00)?)"
_CLOCK = (
    r"(?:(?:t|[ ,_:-]{1,3}(?:at )?)(?P<hour>00?)"
    r"(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<fraction>0+))?)?|(?= ?[ap])|(?<=t00))"
    rf" ?(?:{_HALF})? ?{_ZONE}?)?"
)
_YEAR_FIRST = [
    f"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY_OF_MONTH}{_CLOCK}",
    f"{_YEAR}(?P<month>00)(?P<day>00){_CLOCK}",
    f"{_YEAR}(?P<month>00)(?P<day>00)(?P<hour>00)(?P<minute>00)(?P<second>00)?{_ZONE}?",
    f"{_YEAR}(?:[-/](?P<month>00))?",
]
_OTHERS = [
    f"(?:{_WEEKDAY}{_GAP})?{date}{_CLOCK}"
    for date in (
        f"(?P<one>00?){_GAP}(?P<other>00?){_GAP}{_YEAR}",
        f"(?:{_NTH}(?:{_GAP}| of )?)?{_NAME}(?:{_GAP})?{_YEAR}",
        f"{_NAME}{_GAP}{_NTH}{_GAP}{_YEAR}",
        f"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY_OF_MONTH})?",
        f"{_MONTH}[-/]{_YEAR}",
    )
]
# Read only where the order is given, since 20/12/31 might start with its year.
_SHORT_YEAR = f"(?P<one>00?){_GAP}(?P<other>00?){_GAP}(?P<short_year>00){_CLOCK}"
# Darwin Core's ranges, whose end may leave out what it shares with the start: 2007-11-13/15.
_RANGE = re.compile(r" *(0000(?:-00(?:-00(?:t[^/]+)?)?)?)/(0000(?:-00(?:-00(?:t.+)?)?)?|00(?:-00)?) *")
_DIRECTIVES = {
    **{"Y": _YEAR, "y": "(?P<short_year>00)", "m": _MONTH, "b": _NAME, "B": _NAME, "d": _DAY_OF_MONTH},
    **{"j": "(?P<day_of_year>0{1,3})", "a": _WEEKDAY, "A": _WEEKDAY, "p": _HALF, "z": _ZONE, "Z": _ZONE},
    **{"H": "(?P<hour>00?)", "I": "(?P<hour>00?)", "M": "(?P<minute>00?)", "S": "(?P<second>00?)"},
    **{"f": "(?P<fraction>0+)", "%": "%"},
}


class Times(NamedTuple):
    """What each text says. Where both readings fit, it is taken with the day first."""

    first: np.ndarray  # datetime64[us] as the clock showed it; NaT for a text that is no time
    last: np.ndarray  # the same, or the last moment of a year, a month or a range
    offset: np.ndarray  # minutes ahead of UTC
    has_zone: np.ndarray
    has_clock: np.ndarray
    order: np.ndarray  # which readings fit: DAY_FIRST, MONTH_FIRST or EITHER; 0 where that does not matter
    swap: np.ndarray  # the days from this reading to the one with the month first
    missing: np.ndarray  # empty, or a word such as NA

    @property
    def unreadable(self) -> np.ndarray:
        return np.isnat(self.first) & ~self.missing

    @property
    def are_most(self) -> bool:
        """Tell whether most of the texts that are present are times."""
        return 2 * int(self.unreadable.sum()) < int((~self.missing).sum())

    def faults(self, every: str | None, in_utc: bool) -> tuple[np.ndarray, str]:
        """Give the rows that cannot be used, and what is wrong with the first.

        Hours, and times that are not cut to a period, need one clock: UTC, or that of no zone.
        """
        faults = [(self.unreadable, NOT_A_TIME)]
        if every and len(spans := np.flatnonzero(self.last > self.first)):
            is_long = np.zeros(len(self.first), bool)
            is_long[spans] = period_starts(self.first[spans], every) != period_starts(self.last[spans], every)
            faults.append((is_long, f"does not lie within one {every}: take a longer period"))
        if every in (None, "hour"):
            cause = f"has {'no' if in_utc else 'a'} time zone, unlike others there: write all alike"
            faults.append((self.has_clock & (self.has_zone != in_utc), cause))
        bad = np.any([rows for rows, _ in faults], axis=0)
        return bad, next((cause for rows, cause in faults if bad.any() and rows[bad.argmax()]), "")

    @property
    def are_zoned(self) -> bool:
        return bool(self.has_zone.any()) and not (self.has_clock & ~self.has_zone).any()

    def in_utc(self) -> Times:
        shift = self.offset.astype("timedelta64[m]")
        return self._replace(first=self.first - shift, last=self.last - shift)

    def with_month_first(self) -> Times:
        shift = self.swap.astype("timedelta64[D]")
        return self._replace(first=self.first + shift, last=self.last + shift)


class AmbiguousDatesError(HealpolyError):
    """Every date so far fits both readings. A later one may still show which is meant."""


class DateOrder:
    """Whether a column has the day or the month first, by all of its rows that have been seen."""

    def __init__(self, examples: dict[int, str] | None = None) -> None:
        self.examples = dict(examples or {})  # a text for each value of ``Times.order``

    def note(self, times: Times, text_at: Callable[[int], object]) -> None:
        for order in {DAY_FIRST, MONTH_FIRST, EITHER} - set(self.examples):
            if (rows := times.order == order).any():
                self.examples[order] = f"{text_at(int(rows.argmax()))!r:.60}"

    def absorb(self, other: DateOrder) -> None:
        self.examples = {**other.examples, **self.examples}

    @property
    def is_shown(self) -> bool:
        return DAY_FIRST in self.examples or MONTH_FIRST in self.examples

    def is_month_first(self, subject: str) -> bool:
        """Refuse a column that fits both readings, or neither. ``subject`` is what errors call it."""
        hint = f"say which with {Hint.TIME_FORMAT('dmy')} or {Hint.TIME_FORMAT('mdy')}"
        if DAY_FIRST in self.examples and MONTH_FIRST in self.examples:
            raise HealpolyError(
                f"{subject} has the day first in {self.examples[DAY_FIRST]}, and the month "
                f"first in {self.examples[MONTH_FIRST]}: write all alike, or {hint}"
            )
        if EITHER in self.examples and not self.is_shown:
            raise AmbiguousDatesError(
                f"the dates in {subject}, such as {self.examples[EITHER]}, may have the day "
                f"or the month first: {hint}"
            )
        return MONTH_FIRST in self.examples


def checked_time_format(time_format: object) -> str | None:
    """Give one of the words, in its own spelling, or a pattern that can be used."""
    if time_format is None:
        return None
    if isinstance(time_format, str):
        word = time_format if "%" in time_format else time_format.lower().replace("_", "-")
        if word in _ORDERS or word in EPOCHS:
            return word
        if {"year", "short_year"} & set(_forms(time_format)[0].groupindex):
            return time_format
    raise _no_format(time_format)


def read_column(texts: Sequence[object] | np.ndarray, subject: str, time_format: str | None = None) -> Times:
    """Read all of a column at once, with the day or the month first as its values show."""
    times, order = read_times(texts, time_format), DateOrder()
    order.note(times, texts.__getitem__)
    return times.with_month_first() if order.is_month_first(subject) else times


def read_times(texts: Iterable[object], time_format: str | None = None) -> Times:
    """Read Python's strings. None is missing, and a number is read as it is written."""
    encoded = [b"" if text is None else str(text).encode(errors="replace") for text in texts]
    shapes: dict[bytes, int] = {}
    codes = np.array([shapes.setdefault(text.translate(TO_SHAPE), len(shapes)) for text in encoded], np.int64)
    starts = np.cumsum([0, *map(len, encoded)])[:-1]
    return read_shaped(np.frombuffer(b"".join(encoded), np.uint8), starts, list(shapes), codes, time_format)


def read_shaped(
    letters: np.ndarray,
    starts: np.ndarray,
    shapes: Sequence[bytes],
    codes: np.ndarray,
    time_format: str | None,
) -> Times:
    """Row i begins at ``letters[starts[i]]``, in UTF-8, and has the shape ``shapes[codes[i]]``."""
    kinds = (np.int16, bool, bool, np.int8, np.int16, bool)
    moments = (np.full(len(starts), _NO_TIME) for _ in range(2))
    times = Times(*moments, *(np.zeros(len(starts), kind) for kind in kinds))
    groups: Sequence[np.ndarray | slice] = [slice(None)]
    if len(shapes) != 1:
        by_shape = np.argsort(codes.astype(np.min_scalar_type(len(shapes))), kind="stable")
        groups = np.split(by_shape, np.cumsum(np.bincount(codes, minlength=len(shapes)))[:-1])
    for shape, rows in zip(shapes, groups):
        if shape.decode(errors="replace").strip() in (*MISSING, "nat"):
            times.missing[rows] = True
        elif len(shape) <= _LONGEST:
            for name, values in _read_shape(
                shape.decode("latin-1"), letters, starts[rows], time_format
            ).items():
                getattr(times, name)[rows] = values
    return times._replace(first=times.first.view("datetime64[us]"), last=times.last.view("datetime64[us]"))


class _Fields:
    """The numbers that a match finds in the rows of one shape. ``spans`` has each field's place in a row."""

    def __init__(self, match: re.Match[str], letters: np.ndarray, starts: np.ndarray) -> None:
        self.words = {name: text for name, text in match.groupdict().items() if text}
        self.spans = {name: match.span(name) for name in self.words}
        self._letters, self._starts = letters, starts

    def number(self, name: str, default: int = 0, digits: int | None = None) -> np.ndarray:
        """``digits`` cuts or pads the field on its right, as for a fraction."""
        if name not in self.spans:
            return np.array(default, np.int64)
        start, stop = self.spans[name]
        places = range(start, stop)[:digits]
        total = np.zeros(len(self._starts), np.int64)
        for place in places:
            total *= 10
            total += self._letters[place:].take(self._starts) & 15  # the low half of an ASCII digit
        return total if digits is None else total * 10 ** (digits - len(places))


def _read_shape(
    shape: str, letters: np.ndarray, starts: np.ndarray, time_format: str | None
) -> dict[str, np.ndarray | bool]:
    """Give some fields of ``Times``, or none if the shape is not that of a time."""

    def fields_of(start: int, stop: int) -> _Fields | None:
        matches = (form.fullmatch(shape, start, stop) for form in _forms(time_format))
        return next((_Fields(match, letters, starts) for match in matches if match), None)

    span = _RANGE.fullmatch(shape)
    fields = fields_of(*span.span(1)) if span and span[1] + span[2] != "000000" else None
    if span and fields:
        read = _moments(fields, time_format)
        if span[2].startswith("0000"):
            fields = fields_of(*span.span(2))
        else:
            ends = [name for name in ("day", "month") if name in fields.spans][: len(span[2]) // 2]
            fields.spans.update(
                {n: (span.end(2) - 2 - 3 * i, span.end(2) - 3 * i) for i, n in enumerate(ends)}
            )
        if not fields:
            return {}
        last = _moments(fields, time_format)["last"]
        return {**read, "first": np.where(last >= read["first"], read["first"], _NO_TIME), "last": last}
    fields = fields_of(0, len(shape))
    return _moments(fields, time_format) if fields else {}


def _moments(fields: _Fields, time_format: str | None) -> dict[str, np.ndarray | bool]:
    words, number = fields.words, fields.number
    if "epoch" in words:
        unit, month_starts = EPOCHS[str(time_format)], _month_starts()
        whole = np.minimum(
            number("epoch"), 2**62 // unit
        )  # which is far beyond any year, and cannot overflow
        first = (whole * unit + number("fraction", digits=6) * unit // 10**6) * (-1 if "sign" in words else 1)
        first = np.where(
            (first >= month_starts[12] * _DAY) & (first < month_starts[-1] * _DAY), first, _NO_TIME
        )
        return {"first": first, "last": first, "has_zone": True, "has_clock": True}

    year, read = number("year"), {}
    if "short_year" in words:  # from 1969 to 2068, as in strptime
        year = (number("short_year") - 69) % 100 + 1969
    if "one" in words:
        one, other = number("one"), number("other")
        day_first, fits_day_first = _day_number(year, other, one)
        month_first, fits_month_first = _day_number(year, one, other)
        if time_format in _ORDERS:
            is_dmy = time_format == "dmy"
            days, fits = (day_first, fits_day_first) if is_dmy else (month_first, fits_month_first)
        else:
            days, fits = np.where(fits_day_first, day_first, month_first), fits_day_first | fits_month_first
            read["order"] = (fits_day_first * DAY_FIRST + fits_month_first * MONTH_FIRST) * (one != other)
            read["swap"] = (month_first - days) * fits_month_first
    elif "day_of_year" in words:
        days = _month_starts()[year * 12] + number("day_of_year") - 1
        fits = (days >= _month_starts()[year * 12]) & (days < _month_starts()[year * 12 + 12])
    else:
        named = [place for place, name in enumerate(_MONTHS, 1) if name.startswith(words.get("name", ""))]
        month = number("month", named[0])
        days, fits = _day_number(year, month, number("day", 1))

    hour, minute, second = number("hour"), number("minute"), number("second")
    if "half" in words:
        fits = fits & (hour <= 12)
        hour = hour % 12 + 12 * (words["half"] == "p")
    clock = (hour * 60 + minute) * _MINUTE + np.minimum(
        second, 59
    ) * 10**6  # a leap second stays in its minute
    fits = fits & (minute < 60) & (second <= 60) & (clock <= _DAY) & (year > 0)
    first = last = np.where(fits, days * _DAY + clock + number("fraction", digits=6), _NO_TIME)
    if not {"day", "one", "day_of_year"} & set(words):
        following = year * 12 + (np.minimum(month, 12) if {"month", "name"} & set(words) else 12)
        last = np.where(fits, _month_starts()[following] * _DAY - 1, _NO_TIME)
    if "order" in read:
        read["order"] *= fits
    offset = (number("zone_hours") * 60 + number("zone_minutes")) * (-1 if words.get("sign") == "-" else 1)
    zone = {"offset": offset, "has_zone": "zone" in words, "has_clock": "hour" in words}
    return {"first": first, "last": last, **read, **zone}


def _day_number(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the days since 1970, and whether the calendar has that day."""
    place = year * 12 + np.clip(month, 1, 12) - 1
    days = _month_starts().take(place) + (day - 1)
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < _month_starts()[1:].take(place))


@functools.cache
def _month_starts() -> np.ndarray:
    """Give the days since 1970 at which each month of the years 0 to 9999 starts, and the one after."""
    months = np.arange(10_000 * 12 + 1, dtype=np.int64) - 1970 * 12
    return months.view("datetime64[M]").astype("datetime64[D]").view(np.int64)


@functools.lru_cache(maxsize=32)
def _forms(time_format: str | None) -> list[re.Pattern[str]]:
    """Give the shapes that count as times. Beside those of a pattern, that is ISO 8601 with its hyphens."""
    if time_format is None or time_format in _ORDERS:
        forms = _YEAR_FIRST + _OTHERS + ([_SHORT_YEAR] if time_format else [])
    elif time_format in EPOCHS:
        forms = [r"(?P<sign>-)?(?P<epoch>0{1,18})(?:\.(?P<fraction>0*))?", f"(?=0000-){_YEAR_FIRST[0]}"]
    else:
        pieces = re.findall(r"%-?(.)|(\s+)|(.)", time_format.strip(), re.DOTALL)
        if any(letter and letter not in _DIRECTIVES for letter, _, _ in pieces):
            raise _no_format(time_format)
        own = "".join(
            _DIRECTIVES[letter] if letter else " +" if blank else re.escape(_shape_of(literal))
            for letter, blank, literal in pieces
        )
        has_clock = any(letter and letter in "HIMSfpzZ" for letter, _, _ in pieces)
        forms = [own + ("" if has_clock else _CLOCK), f"(?=0000-){_YEAR_FIRST[0]}"]
    try:
        return [re.compile(rf"\s*{form}\s*") for form in forms]
    except re.error:  # a field stands twice
        raise _no_format(time_format) from None


def _shape_of(text: str) -> str:
    return text.encode(errors="replace").translate(TO_SHAPE).decode("latin-1")


def _no_format(time_format: object) -> UsageError:
    return UsageError(
        f"{time_format!r:.60} is no format of times: give dmy, mdy, epoch (seconds), epoch-ms, or a pattern "
        f"with a year, such as '%d.%m.%y %H:%M', of {' '.join('%' + each for each in _DIRECTIVES)}"
    )
