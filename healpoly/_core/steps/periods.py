"""Times that a front end has as text, cut down to periods."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import HealpolyError
from ..report import Report
from ..times.dates import checked_time_format, read_column, read_times
from ..times.periods import period_starts, period_text
from ..times.time_choice import time_column_among


class Periods(NamedTuple):
    """One length of period, such as the month, and how times are written where that is in doubt."""

    every: str
    time_format: str | None = None

    def starts(self, texts: Sequence[str], what: str) -> list[int | None]:
        """Give the start of each text's period, in seconds since 1970. Errors call the column ``what``.

        All texts together decide between day and month. A date is taken as written, and an hour with a time
        zone in UTC.
        """
        times = read_column(texts, what, checked_time_format(self.time_format))
        in_utc = times.are_zoned and self.every == "hour"
        bad, cause = times.faults(self.every, in_utc)
        if bad.any():
            raise HealpolyError(f"{texts[int(bad.argmax())]!r:.60} in {what} {cause}")
        starts = period_starts((times.in_utc() if in_utc else times).first, self.every)
        seconds = starts.astype(np.int64).tolist()
        return [None if is_missing else start for start, is_missing in zip(seconds, np.isnat(starts))]

    def starts_by_the_clock(self, iso_texts: Iterable[str]) -> np.ndarray:
        """Give the periods' starts as datetime64, from the times as written, whatever their zones."""
        return period_starts(read_times(iso_texts).first, self.every)

    def spelled(self, starts: np.ndarray) -> list[str]:
        """Spell periods, such as 2020-03, from their starts in seconds."""
        return [period_text(start, self.every) for start in starts.astype(np.int64).astype("datetime64[s]")]

    def column_among(
        self, samples: Mapping[str, Sequence[str | None] | None], cure: str, report: Report
    ) -> str:
        """Find the column of times, from each one's first values as text, or None if its type is a time."""
        name, doubt = time_column_among(samples, checked_time_format(self.time_format), cure)
        if doubt:
            report.doubt(doubt)
        return name
