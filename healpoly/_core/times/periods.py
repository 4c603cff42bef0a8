"""Times to the period that they fall in, or to their place in a cycle.

A *period* comes once, as March 2020 does, and is given by its start. A *cycle* comes again, as March does,
and is given by a number.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_UNITS = {"hour": "h", "day": "D", "week": "D", "month": "M", "year": "Y", "quarter": "M"}
_A_MONDAY = np.datetime64("1970-01-05")

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


class _Cycle(NamedTuple):
    step: str  # the period that has one place in it
    first: int  # the number of its first place
    at_1970: int  # how many steps it had made on 1 January 1970
    names: tuple[str, ...]


_CYCLES = {
    "hour-of-day": _Cycle("hour", 0, 0, tuple(f"{hour:02}:00" for hour in range(24))),
    "weekday": _Cycle("day", 1, 3, WEEKDAYS),
    "month-of-year": _Cycle("month", 1, 0, MONTHS),
}

PERIODS = tuple(_UNITS)
CYCLES = tuple(_CYCLES)
ALL = "all"  # one period that holds all times
# QGIS's scripts know these by their numbers, so a new one goes last.
EVERY = (*PERIODS, *CYCLES)
EVERY_OR_ALL = (*EVERY, ALL)

# The periods that a period is made of, beside itself.
_MADE_OF = {
    "hour": (),
    "day": ("hour",),
    "week": ("hour", "day"),
    "month": ("hour", "day"),
    "quarter": ("hour", "day", "month"),
    "year": ("hour", "day", "month", "quarter"),
}


def column_of(every: str) -> str:
    """Give the name of the column that holds the periods."""
    return every.replace("-", "_")


def every_of(column: str) -> str | None:
    """Give the value of ``every`` that writes a column of that name, if there is one."""
    return next((every for every in EVERY if column_of(every) == column), None)


def step_of(every: str) -> str:
    """Give the period that a time must be known to, for its period or its place in a cycle."""
    return _CYCLES[every].step if every in _CYCLES else every


def can_merge(shorter: str, longer: str) -> bool:
    """Tell whether each of the ``shorter`` periods lies within one of the ``longer``."""
    if longer in (shorter, ALL):
        return True
    return shorter in (step_of(longer), *_MADE_OF[step_of(longer)])


def periods_of(times: np.ndarray, every: str) -> np.ma.MaskedArray:
    """Give each period's start, or each place in a cycle, from times as the clock showed them."""
    is_missing = np.isnat(times)
    if every == ALL:
        return np.ma.array(np.zeros(times.shape, np.int64), mask=is_missing)
    if every not in _CYCLES:
        return np.ma.array(period_starts(times, every), mask=is_missing)
    cycle = _CYCLES[every]
    steps = times.astype(f"datetime64[{_UNITS[cycle.step]}]").astype(np.int64)
    return np.ma.array((steps + cycle.at_1970) % len(cycle.names) + cycle.first, mask=is_missing)


def period_starts(times: np.ndarray, every: str) -> np.ndarray:
    """Give the start of each period as datetime64[s], from times as the clock showed them.

    Weeks start on Monday, and NaT stays.
    """
    if _UNITS[every] in "MY" and times.size and not np.isnat(times).any():
        # The calendar is slow, and many times have few days: work each day out once.
        days = times.astype("datetime64[D]").view(np.int64)
        first, last = days.min(), days.max()
        if last - first < times.size // 4:
            return _starts(np.arange(first, last + 1).view("datetime64[D]"), every).take(days - first)
    return _starts(times, every)


def _starts(times: np.ndarray, every: str) -> np.ndarray:
    starts = times.astype(f"datetime64[{_UNITS[every]}]")
    if every == "week":
        starts = starts - (starts - _A_MONDAY).astype(np.int64) % 7
    elif every == "quarter":
        starts = starts - starts.astype(np.int64) % 3
    return starts.astype("datetime64[s]")


def period_text(start: np.datetime64, every: str) -> str:
    """Spell a month as 2020-03, a quarter as 2020-Q1, and a week by its Monday."""
    text = str(np.datetime_as_string(start.astype(f"datetime64[{_UNITS[every]}]")))
    if every == "quarter":
        year, _, month = text.rpartition("-")
        return f"{year}-Q{(int(month) + 2) // 3}"
    return text


def period_texts(labels: np.ndarray, every: str) -> list[str]:
    """Spell periods for the names of columns, from their starts in seconds or their places in a cycle."""
    numbers = labels.astype(np.int64)
    if every in _CYCLES:
        return list(map(str, numbers.tolist()))
    return [period_text(start, every) for start in numbers.astype("datetime64[s]")]


def name_in_cycle(every: str | None, value: object) -> str | None:
    """Give the name that a map shows, such as Monday for 1; or None if that is no place in a cycle."""
    cycle = _CYCLES.get(every or "")
    if cycle is None:
        return None
    names = {str(number): name for number, name in enumerate(cycle.names, cycle.first)}
    return names.get(str(value).removesuffix(".0"))
