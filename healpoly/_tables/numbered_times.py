"""Whether a column of numbers holds times, to a condition such as ``created>=2014``.

2014 is a year for 20201231 and for seconds since 1970, and a number for a height. The column's name, its
values and the format of times decide. Where they leave a doubt, the run says what it took.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError, warn
from .._core.hints import Hint
from .._core.times.forms import COUNTS, EXCEL
from .._core.times.time_choice import is_named_for_time
from .._core.values.numbers import DecimalMark, NumberReader
from .limits import Limit
from .text_arrays import shaped
from .time_text import TextTimes, times_in

_LIKELY_YEARS = range(1900, 2200)
_LEAST_SECONDS = 10**8  # since 1970: those of 1973
_LEAST_DAYS = 10_000  # in Excel: those of 1927


def are_times_to(
    limits: Sequence[Limit], name: str, sample: pa.Array, times: TextTimes, is_time: bool
) -> bool:
    """``times`` reads the column if they are. ``is_time`` is for a column that the user named as one."""
    if not limits or not all(limit.span for limit in limits):
        return False
    if any(limit.number is None for limit in limits):  # such as 2020-06
        return times.fits(sample)
    if not all(limit.is_year for limit in limits):
        return False

    year = limits[0].text
    is_named = is_time or is_named_for_time(name)
    as_number = f"write {year}.0 for the number"
    as_date = f"{year}-01-01 for the year's first day"
    sizes = np.abs(NumberReader(DecimalMark()).read(shaped(sample)).values)
    size = np.median(np.nan_to_num(sizes))
    is_likely_year = int(year) in _LIKELY_YEARS
    unaided = times_in(sample, None)
    if unaided.are_most and size >= 10**7:  # such as 20201231
        times.time_format = None
    elif times.time_format in COUNTS:
        least_seconds = _LEAST_SECONDS // 100 if is_named else _LEAST_SECONDS
        least = _LEAST_DAYS if times.time_format == EXCEL else least_seconds
        if size < least and not is_time:
            return False
    elif size < 10**4 or not times.fits(sample):
        if is_named and is_likely_year and (likely_format := _likely_format(name, size)):
            raise HealpolyError(
                f"column {name!r} holds numbers such as {sample[0].as_py()}, which may be times: "
                f"to compare them with the year {year}, give {Hint.TIME_FORMAT(likely_format)}; "
                f"or {as_number}"
            )
        return False

    if is_named or not is_likely_year:
        return is_named
    # Excel's days are of the size of many a price or an area.
    is_taken_for_year = times.time_format != EXCEL
    taken = "a year" if is_taken_for_year else "a number"
    warn(f"for column {name!r}, {year} was taken for {taken}: {as_number}, or {as_date}")
    return is_taken_for_year


def _likely_format(name: str, size: float) -> str | None:
    """Give the format under which numbers of that size are times of our own age, if there is one."""
    may_be_a_duration = "time" in name.lower() and "date" not in name.lower()  # as travel_time is
    if 2 * _LEAST_DAYS <= size <= 6 * _LEAST_DAYS and not may_be_a_duration:
        return EXCEL
    if size < _LEAST_SECONDS:
        return None
    return "epoch" if size < 1000 * _LEAST_SECONDS else "epoch-ms"
