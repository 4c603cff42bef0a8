"""The form of every verb: from a request to a result with a report."""

from __future__ import annotations

import functools
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Callable, Generic, TypeVar

from ..._core.errors import HealpolyError
from ..._core.report import Report, Tone

_Request = TypeVar("_Request")
_Result = TypeVar("_Result")

Advance = Callable[[float], object]  # is told each amount of work that is done
Progress = Callable[[float, str], AbstractContextManager[Advance]]  # is told the whole amount, and its unit

BYTES, PERCENT = "B", "%"


def no_progress(total: float, unit: str) -> AbstractContextManager[Advance]:
    """Follow a run without showing anything."""
    return nullcontext(lambda _: None)


@dataclass(frozen=True)
class Outcome(Generic[_Result]):
    """What a verb gives."""

    result: _Result
    report: Report

    def with_warnings(self) -> _Result:
        """Give the result as Python's callers get it: after a warning for each loss and doubt."""
        self.report.warn()
        return self.result


def verb(work: Callable[[_Request, Report], _Result]) -> Callable[[_Request], Outcome[_Result]]:
    """Make a verb of a function that fills a report. All that is warned of below it goes in there too."""

    @functools.wraps(work)
    def run(request: _Request) -> Outcome[_Result]:
        report = Report()
        try:
            with report.listening():
                return Outcome(work(request, report), report)
        except HealpolyError:
            # A doubt may explain the refusal, as when another layer was read than the user thinks.
            report.warn(Tone.DOUBT)
            raise

    return run
