"""The shapes of text that count as times: unaided, and under each format that a user may name."""

from __future__ import annotations

import functools
import re

from ..errors import UsageError
from ..text_shapes import TO_SHAPE
from .clocks import HALF
from .periods import MONTHS

ORDERS = ("dmy", "mdy")
EPOCHS = {"epoch": 10**6, "epoch-s": 10**6, "%s": 10**6, "epoch-ms": 10**3}  # microseconds in the unit
EXCEL = "excel"
COUNTS = (*EPOCHS, EXCEL)  # the formats of times that are one number
PARTS = "parts"  # no user names this format: it is that of several columns, once they are joined
PART_GAP = ", "

MONTH_NAMES = [name.lower() for name in MONTHS]

_GAP = r"[^0a-z:]{1,4}"
_YEAR, _MONTH, _DAY_OF_MONTH = "(?P<year>0000)", "(?P<month>00?)", "(?P<day>00?)"
_NAME = "(?P<name>" + "|".join([*MONTH_NAMES, *(name[:3] for name in MONTH_NAMES), "sept"]) + ")"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}"
_NTH = _DAY_OF_MONTH + "(?:st|nd|rd|th)?"
_ZONE = r"(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hours>00):?(?P<zone_minutes>00)?)"
_CLOCK = (
    r"(?:(?:t|[ ,_:-]{1,3}(?:at )?)(?P<hour>00?)"
    r"(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<fraction>0+))?)?|(?= ?[ap])|(?<=t00))"
    rf" ?(?:{HALF})? ?{_ZONE}?)?"
)
_YEAR_FIRST = [
    f"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY_OF_MONTH}{_CLOCK}",
    f"{_YEAR}(?P<month>00)(?P<day>00){_CLOCK}",
    f"{_YEAR}(?P<month>00)(?P<day>00)(?P<hour>00)(?P<minute>00)(?P<second>00)?{_ZONE}?",
    f"{_YEAR}(?:[-/](?P<month>00))?",
    f"{_YEAR}-?w(?P<week>00)(?:-?(?P<weekday>0){_CLOCK})?",
    # XML Schema and WFS give a zone to a date without a clock.
    f"{_YEAR}-(?P<month>00)-(?P<day>00)(?:z|\\+00:00)",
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
_WITH_SHORT_YEAR = [
    f"{date}{_GAP}(?P<short_year>00){_CLOCK}"
    for date in (f"(?P<one>00?){_GAP}(?P<other>00?)", f"{_NTH}{_GAP}{_NAME}", f"{_NAME}{_GAP}{_NTH}")
]
# The columns of a year, a month, a day and an hour, joined by PART_GAP. The last may be empty.
_OF_PARTS = (
    f"(?:{_YEAR}|(?P<short_year>00?))(?:{PART_GAP}(?:{_MONTH}|{_NAME})(?:{PART_GAP}{_DAY_OF_MONTH}"
    f"(?:{PART_GAP}(?P<hour>00?)(?::(?P<minute>00)(?::(?P<second>00)(?:[.]0+)?)?)? ?(?:{HALF})?)?)?)?[, ]*"
)
# Darwin Core's ranges, whose end may leave out what it shares with the start: 2007-11-13/15.
RANGE = re.compile(r" *(0000(?:-00(?:-00(?:t[^/]+)?)?)?)/(0000(?:-00(?:-00(?:t.+)?)?)?|00(?:-00)?) *")
_DIRECTIVES = {
    **{"Y": _YEAR, "y": "(?P<short_year>00)", "m": _MONTH, "b": _NAME, "B": _NAME, "d": _DAY_OF_MONTH},
    **{"j": "(?P<day_of_year>0{1,3})", "a": _WEEKDAY, "A": _WEEKDAY, "p": HALF, "z": _ZONE, "Z": _ZONE},
    **{"H": "(?P<hour>00?)", "I": "(?P<hour>00?)", "M": "(?P<minute>00?)", "S": "(?P<second>00?)"},
    **{"f": "(?P<fraction>0+)", "%": "%"},
}


def checked_time_format(time_format: object) -> str | None:
    """Give one of the words, in its own spelling, or a pattern that can be used."""
    if time_format is None:
        return None
    if isinstance(time_format, str):
        word = time_format if "%" in time_format else time_format.lower().replace("_", "-")
        if word in ORDERS or word in COUNTS:
            return word
        if {"year", "short_year"} & set(forms_of(time_format)[0].groupindex):
            return time_format
    raise _no_format(time_format)


@functools.lru_cache(maxsize=32)
def forms_of(time_format: str | None) -> list[re.Pattern[str]]:
    """Give the shapes that count as times. Beside those of a pattern, that is ISO 8601 with its hyphens."""
    if time_format is None or time_format in ORDERS:
        forms = _YEAR_FIRST + _OTHERS + (_WITH_SHORT_YEAR if time_format else [])
    elif time_format == PARTS:
        forms = [_OF_PARTS]
    elif time_format in COUNTS:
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
    return text.encode(errors="replace").translate(TO_SHAPE).lower().decode("latin-1")


def _no_format(time_format: object) -> UsageError:
    return UsageError(
        f"{time_format!r:.60} is no format of times: give dmy, mdy, epoch (seconds), epoch-ms, excel, "
        f"or a pattern with a year, such as '%d.%m.%y %H:%M', "
        f"of {' '.join('%' + each for each in _DIRECTIVES)}"
    )
