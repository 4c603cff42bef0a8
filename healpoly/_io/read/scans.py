"""A file with the reader's options, not yet read."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Union

from ..._core.errors import errors_worded
from ..._core.hints import Words
from ..._core.index.geometry.shapes import Box
from ..._tables.conditions import Condition
from ..addresses import shown
from ..paths import place_of
from .reader import Input
from .source import ReadOptions

if TYPE_CHECKING:
    from typing_extensions import TypeIs


@dataclass(frozen=True, repr=False)
class Scan:
    """What ``healpoly.scan`` gives. It holds nothing open, and may be used again."""

    path: str
    options: ReadOptions
    # For its errors, where a front end has fewer of the reader's options for this file than for others.
    words: Words = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        conditions = [
            *map(str, self.options.where),
            *([f"bbox={self.options.bbox}"] if self.options.bbox else []),
        ]
        return f"<healpoly scan of {', '.join([shown(self.path), *conditions])}>"

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds the public ``scan`` and plain values, so that the classes here may move."""
        options = {**vars(self.options), "where": list(map(tuple, self.options.where))}
        return sys.modules["healpoly"].scan, (self.path,), {"path": self.path, "options": options}

    def __setstate__(self, state: dict) -> None:
        options = state["options"]
        if not isinstance(options, ReadOptions):  # as which version 0.2.0 pickled them
            conditions = tuple(Condition(*condition) for condition in options["where"])
            options = ReadOptions(**{**options, "where": conditions})
        vars(self).update(path=state["path"], options=options, words={})


FileLike = Union[str, "os.PathLike[str]", Scan]


def is_file_like(value: object) -> TypeIs[FileLike]:
    return isinstance(value, (str, os.PathLike, Scan))


def as_scan(source: FileLike) -> Scan:
    """Give a scan of a path, with no options."""
    return source if isinstance(source, Scan) else Scan(place_of(source), ReadOptions())


@contextmanager
def open_scan(
    source: FileLike, read_twice: bool = False, **stated: str | bool | Box | None
) -> Iterator[Input]:
    """Open the files of a path or a scan.

    ``stated`` sets fields of ``ReadOptions``, such as a call's own lon, unless they are None.
    """
    scan = as_scan(source)
    given = {name: value for name, value in stated.items() if value is not None}
    options = replace(scan.options, **given)  # type: ignore[arg-type]
    with errors_worded(scan.words), Input(scan.path, options, read_twice) as input:
        yield input
