"""The dates of a NetCDF variable's steps. GDAL gives each step as a band, with its time as a bare number."""

from __future__ import annotations

import bisect
import itertools
import re

import numpy as np

_DAY = 86_400
_SECONDS = {"sec": 1, "min": 60, "hou": 3600, "hr": 3600, "day": _DAY, "mon": 30 * _DAY, "yea": 360 * _DAY}
_UNITS = re.compile(rf"\s*({'|'.join(_SECONDS)})\w* since +(\d+)-(\d+)-(\d+)(?:[ t]+(\d+):?(\d+)?:?(\d+)?)?")
_FEBRUARY = {"noleap": 28, "365_day": 28, "all_leap": 29, "366_day": 29}


def date_of(value: float, units: str, calendar: str) -> str | None:
    """Give ISO 8601 text, which may be a model's 30 February; or None if the units are no time's."""
    if not (found := _UNITS.match(units.lower())):
        return None
    (year, month, day, hour, minute, second), unit = (int(each or 0) for each in found.groups()[1:]), found[1]
    days, clock = divmod(round(value * _SECONDS[unit]) + hour * 3600 + minute * 60 + second, _DAY)
    time, calendar = str(np.datetime64(clock, "s"))[10:], calendar.lower()
    if (is_even := calendar == "360_day" or unit in ("mon", "yea")) or calendar in _FEBRUARY:
        lengths = [30] * 12 if is_even else [31, _FEBRUARY[calendar], 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
        starts = [0, *itertools.accumulate(lengths)]
        years, days = divmod(starts[month - 1] + day - 1 + days, starts[-1])
        month = bisect.bisect_right(starts, days)
        return f"{year + years:04}-{month:02}-{days - starts[month - 1] + 1:02}{time}"
    if calendar != "proleptic_gregorian" and (year, month) < (1582, 10):  # the origin is a Julian date
        days += (year - (month < 3)) // 100 - (year - (month < 3)) // 400 - 2
    return f"{np.datetime64(f'{year:04}-{month:02}') + np.timedelta64(day - 1 + days, 'D')}{time}"
