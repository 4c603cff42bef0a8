"""Split a text file's blocks on one thread and read their coordinates on another, ahead of the work."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Callable

import pyarrow as pa

from ..._core.engine import settings
from ..._core.engine.threads import one_ahead
from .source import Adapted, Batch, Result, Source

_LEAST_BYTES = 16 << 20


def read_ahead(source: Source, size: int, cleanup: ExitStack) -> Source:
    """``cleanup`` must end before the file is closed. A pipe, whose read might never end, has no size."""
    if not source.all_text or size < _LEAST_BYTES or settings.thread_count() < 2:
        return source
    return _Ahead(source, cleanup.enter_context(ThreadPoolExecutor(2)))


class _Ahead(Adapted):
    def __init__(self, inner: Source, pool: ThreadPoolExecutor) -> None:
        super().__init__(inner)
        self._pool = pool

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        yield from one_ahead(self.inner.batches(columns), self._pool)
        self.malformed_rows, self.left_out = self.inner.malformed_rows, self.inner.left_out

    def batches_with(
        self, work: Callable[[pa.Table], Result], columns: Sequence[str] | None
    ) -> Iterator[tuple[Batch, Result]]:
        return one_ahead(super().batches_with(work, columns), self._pool)
