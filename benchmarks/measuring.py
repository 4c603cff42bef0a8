"""Timing, and the rows of the table."""

from __future__ import annotations

import gc
import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Callable

OURS = "healpoly"
LARGE = "--large" in sys.argv  # with the rows that need minutes each, 11 GB of memory or 20 GB of disk
_PATIENCE = 2.0  # seconds: a job that has had them, in two turns or more, gets no further turn
HEADER = "| Work | healpoly | Beside it | Result | Target |\n|---|---|---|---|---|"

Job = Callable[[], Any]


def race(jobs: Mapping[str, Job], rounds: int = 5) -> dict[str, float]:
    """Each job's best time. The jobs take turns, so that a busy moment of the machine hits them alike."""
    turns: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            if len(turns[name]) >= 2 and sum(turns[name]) > _PATIENCE:
                continue
            gc.collect()
            start = time.perf_counter()
            result = job()
            turns[name].append(time.perf_counter() - start)
            del result  # freeing it is not timed
    return {name: min(times) for name, times in turns.items()}


@contextmanager
def environment(**variables: str) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def under(job: Job, **variables: str) -> Job:
    def run() -> Any:
        with environment(**variables):
            return job()

    return run


def require(agree: Any, what: str) -> None:
    if not agree:
        raise SystemExit(f"the results differ: {what}")


def duration(seconds: float) -> str:
    unit, scale = next(
        each
        for each in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
        if seconds >= each[1] or each[0] == "ns"
    )
    return f"{seconds / scale:.3g} {unit}" if seconds / scale < 999.5 else f"{seconds / scale:,.0f} {unit}"


def row(work: str, ours: str, beside: str, result: str, target: str = "", met: bool = True) -> str:
    return f"| {work} | {ours} | {beside} | {result} | {target}{'' if met else ', **missed**'} |"


def faster(work: str, times: Mapping[str, float], peers: list[str], least: float = 0, per: float = 1) -> str:
    """Against the fastest of the peers. Times are shown for each of ``per`` items."""
    ratio, beside = _against(times, peers, per)
    target = f"≥ {least:g}" if least else ""
    return row(work, duration(times[OURS] / per), beside, f"{ratio:.1f}× as fast", target, ratio >= least)


def within(work: str, times: Mapping[str, float], peer: str, most: float = 0, per: float = 1) -> str:
    ratio, beside = _against(times, [peer], per)
    target, met = f"≤ {most:g}" if most else "", not most or 1 / ratio <= most
    return row(work, duration(times[OURS] / per), beside, f"{1 / ratio:.2f}× the time", target, met)


def tenfold(work: str, small: Job, large: Job, rounds: int = 3) -> str:
    return within(
        f"{work}, ten times the input", race({OURS: large, "a tenth": small}, rounds), "a tenth", 12
    )


def _against(times: Mapping[str, float], peers: list[str], per: float) -> tuple[float, str]:
    peers = sorted(peers, key=times.__getitem__)
    return times[peers[0]] / times[OURS], ", ".join(f"{name} {duration(times[name] / per)}" for name in peers)
