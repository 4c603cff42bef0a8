"""One pool of threads for kernels that release the GIL.

numba's own ``parallel=True`` can abort under Dask's threads or after a fork; a plain pool cannot.
"""

from __future__ import annotations

import contextvars
import functools
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Callable, TypeVar

from . import forks, settings

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_MOST_STARTED = 4

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")


@functools.cache
def _pool() -> Executor:
    with forks.SETTING_UP:  # a child would wait for ever for an import that another thread began
        from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="healpoly")


if hasattr(os, "register_at_fork"):
    # A child inherits the pool but not its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def submit(pool: Executor, work: Callable[..., _Result], *arguments: object) -> Future[_Result]:
    """Start work on the pool, with its warnings going where those of the calling thread go."""
    return pool.submit(contextvars.copy_context().run, work, *arguments)


def run_all(work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """Apply ``work`` to each part at once, the first on the calling thread."""
    started = []
    # Python closes every pool when the main thread ends, though other threads may work on.
    with suppress(RuntimeError):
        for part in parts[1:]:
            started.append(_pool().submit(work, part))
    first = work(parts[0])
    left_over = [work(part) for part in parts[1 + len(started) :]]
    return [first, *(each.result() for each in started), *left_over]


def one_ahead(items: Iterator[_Result], pool: Executor) -> Iterator[_Result]:
    """The pool makes each item while the one before is in use. None of them may be None."""
    coming = submit(pool, next, items, None)
    while (item := coming.result()) is not None:
        coming = submit(pool, next, items, None)
        yield item


def map_in_order(work: Callable[[_Part], _Result], parts: Iterable[_Part]) -> Iterator[_Result]:
    """Work as ``map`` does, with a few parts at work on other threads while the next is made."""
    count = min(settings.thread_count(), _MOST_STARTED)
    if count == 1:
        yield from map(work, parts)
        return
    started: list[Future[_Result]] = []
    for part in parts:
        started.append(submit(_pool(), work, part))
        if len(started) > count:
            yield started.pop(0).result()
    yield from (each.result() for each in started)


def helper() -> Executor:
    """Give one more thread or, where only one is allowed, the caller's own."""
    from concurrent.futures import Executor, Future, ThreadPoolExecutor

    class AtOnce(Executor):
        def submit(
            self, work: Callable[..., _Result], /, *arguments: object, **named: object
        ) -> Future[_Result]:
            done: Future[_Result] = Future()
            done.set_result(work(*arguments, **named))
            return done

    return ThreadPoolExecutor(1) if settings.thread_count() > 1 else AtOnce()
