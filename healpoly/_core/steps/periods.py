"""Times that a front end has as text, cut down to periods."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import HealpolyError, warn
from ..report import Report
from ..text_shapes import Shaped
from ..times.clocks import MINUTE, read_clocks
from ..times.dates import century_doubt, read_column, read_times, why_no_time
from ..times.forms import checked_time_format
from ..times.periods import CYCLES, period_starts, period_texts, periods_of
from ..times.time_choice import time_column_among


class Periods(NamedTuple):
    """One length of period, such as the month, and how times are written where that is in doubt."""

    every: str
    time_format: str | None = None

    @property
    def is_cycle(self) -> bool:
        return self.every in CYCLES

    def starts(self, texts: Sequence[str], what: str) -> list[int | None]:
        """Give each text's period as its start in seconds since 1970, or its place in a cycle.

        Errors call the column ``what``. All texts together decide between day and month. A date is taken as
        written, and an hour with a time zone in UTC.
        """
        if self.every == "hour-of-day":
            clocks, is_no_clock = read_clocks(Shaped.of(texts))
            if not is_no_clock.any():
                return np.ma.masked_less(clocks // (60 * MINUTE), 0).tolist()
        time_format = checked_time_format(self.time_format)
        times = read_column(texts, what, time_format)
        in_utc = times.are_zoned and self.every == "hour"
        bad, cause = times.faults(self.every, in_utc, lambda row: why_no_time(texts[row], time_format))
        if bad.any():
            raise HealpolyError(f"{texts[int(bad.argmax())]!r:.60} in {what} {cause}")
        if years := times.short_years():
            warn(century_doubt(what, *years))
        return periods_of((times.in_utc() if in_utc else times).first, self.every).astype(np.int64).tolist()

    def starts_by_the_clock(self, iso_texts: Iterable[str]) -> np.ndarray:
        """Give the periods' starts as datetime64, from the times as written, whatever their zones."""
        return period_starts(read_times(iso_texts).first, self.every)

    def spelled(self, starts: np.ndarray) -> list[str]:
        """Spell periods, such as 2020-03, from their starts in seconds."""
        return period_texts(starts, self.every)

    def column_among(
        self, samples: Mapping[str, Sequence[str | None] | None], cure: str, report: Report
    ) -> str:
        """Find the column of times, from each one's first values as text, or None if its type is a time."""
        name, doubt = time_column_among(samples, checked_time_format(self.time_format), cure)
        if doubt:
            report.doubt(doubt)
        return name
