"""What every kind of input file offers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import pyarrow as pa

NAME_THE_COLUMNS = "Name them with --lon and --lat"


@dataclass(frozen=True)
class ReadOptions:
    """The command line's options for input."""

    lon: str | None = None
    lat: str | None = None
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    skip_invalid: bool = False


class Batch(NamedTuple):
    table: pa.Table
    place_of: Callable[[int], str]  # a row as the user would look for it: "line 12"
    progress: float  # the share of the file that the batch stands for


class Source:
    """One file. Its schema marks geometry as GeoParquet or GeoArrow does, and carries healpoly's record."""

    schema: pa.Schema
    untyped = False  # a column of text may mean numbers
    all_text = False  # no other type exists, so text that starts with "=" is a formula already
    decimal: tuple[str, bool] = (".", False)
    malformed_rows = 0  # left out under skip_invalid

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        """May be called once. Other columns than those asked for may come too."""
        raise NotImplementedError


def numbered(noun: str, first: int) -> Callable[[int], str]:
    return lambda row: f"{noun} {first + row}"
