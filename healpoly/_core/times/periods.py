"""Times to the hour, day, week, month or year that they fall in."""

from __future__ import annotations

import numpy as np

_UNITS = {"hour": "h", "day": "D", "week": "D", "month": "M", "year": "Y"}
_A_MONDAY = np.datetime64("1970-01-05")

PERIODS = tuple(_UNITS)


def period_starts(times: np.ndarray, every: str) -> np.ndarray:
    """Give the start of each period as datetime64[s], from times as the clock showed them.

    Weeks start on Monday, and NaT stays.
    """
    starts = times.astype(f"datetime64[{_UNITS[every]}]")
    if every == "week":
        starts = starts - (starts - _A_MONDAY).astype(np.int64) % 7
    return starts.astype("datetime64[s]")


def period_text(start: np.datetime64, every: str) -> str:
    """Spell a month as 2020-03, and a week by its Monday."""
    return str(np.datetime_as_string(start.astype(f"datetime64[{_UNITS[every]}]")))
