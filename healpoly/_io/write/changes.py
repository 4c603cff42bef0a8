"""What a format could not keep, gathered over a run and said once."""

from __future__ import annotations

from typing import Callable

from ..._tables.names import listing


class Changes:
    def __init__(self) -> None:
        self._columns: dict[str, dict[str, None]] = {}  # by change, in the order of finding

    def note(self, column: str, change: str) -> None:
        self._columns.setdefault(change, {})[column] = None

    def report(self, say: Callable[[str], None]) -> None:
        for change, columns in self._columns.items():
            noun = "Column" if len(columns) == 1 else "Columns"
            say(f"{noun} {listing(list(columns))}: {change}")
