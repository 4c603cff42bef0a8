"""What every kind of input file offers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Callable, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.index.geometry.shapes import Box
from ..._core.times.dates import DateOrder
from ..._core.values.findings import Findings
from ..._core.values.numbers import DecimalMark
from ..._tables.conditions import Condition
from ..._tables.names import listing

Result = TypeVar("Result")

BATCH_BYTES = 40 << 20  # a batch of long rows has fewer
NAME_THE_COLUMNS = f"{Hint.NAME_COORDINATES}{Hint.NAME_PAIR}"


@dataclass(frozen=True)
class ReadOptions:
    """The reader's options, as ``scan`` and the command line give them."""

    lon: str | None = None
    lat: str | None = None
    lat_lon: str | None = None
    lon_lat: str | None = None
    crs: str | None = None
    layers: tuple[str, ...] = ()
    all_layers: bool = False
    encoding: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    skip_invalid: bool = False
    skip_zeros: bool = False
    time_format: str | None = None
    where: tuple[Condition, ...] = ()
    bbox: Box | None = None
    every: str | None = None
    types: tuple[tuple[str, str], ...] = ()  # the columns that the user pinned, each with its type
    time: str | None = None  # the column that the run takes its times from
    for_points: bool = False  # layers of points come first, and features' ids become a column
    of_cells: bool = False  # a column "cell" may stand for the coordinates

    @property
    def filters(self) -> list[str]:
        """The names of the options that are set and leave rows out."""
        return [name for name in ("where", "bbox", "skip_zeros") if getattr(self, name)]

    def keeps_text(self, column: str) -> bool:
        """Tell whether the user pinned a column as text, so that it is taken for nothing else."""
        pinned = {name.strip().casefold() for name, kind in self.types if kind == "text"}
        return column.strip().casefold() in pinned


class Batch(NamedTuple):
    table: pa.Table
    place_of: Callable[[int], str]  # a row as the user would look for it: "line 12"
    progress: float  # the share of the file that the batch stands for

    def only(self, keep: np.ndarray) -> Batch:
        """Give the rows where ``keep`` is true, which errors still call by their place in the file."""
        from ..._tables.storage_types import filtered  # slow to import

        return Batch(
            filtered(self.table, keep),
            lambda row: self.place_of(int(np.flatnonzero(keep)[row])),
            self.progress,
        )


def row_error(batch: Batch, bad: np.ndarray, cause: str) -> HealpolyError:
    """Name the first bad row. Skipping is a cure only where some rows are good."""
    cure = "" if bad.all() and len(bad) > 1 else f" ({Hint.SKIP_ROWS})"
    return HealpolyError(f"{batch.place_of(int(bad.argmax()))}: {cause}{cure}")


class Pair(NamedTuple):
    """A column that holds both coordinates."""

    name: str
    latitude_first: bool


class Source:
    """One file or layer. Its schema marks geometry as GeoParquet does, and carries healpoly's record."""

    schema: pa.Schema
    untyped = False  # a column of text may mean numbers
    all_text = False  # no other type exists, so text that starts with "=" is a formula already
    decimal = DecimalMark()
    has_layers = False  # so that --layer chose this one
    has_steps = False  # so that ``every`` has averaged them
    applied: Sequence[Condition] = ()  # those of ``where`` that it has met by itself
    malformed_rows = 0  # left out under skip_invalid
    left_out = 0  # the rows that ``where`` did not choose
    findings: Findings | None = None  # of ``where``, complete once all rows are read
    date_order: Callable[[str], DateOrder] | None = None  # asks a column of all files for its day and month
    heading = b""  # a text file that starts with these bytes has the same columns
    pair: Pair | None = None  # if the header was found by one
    coordinate_names: Sequence[str] | None = None  # where to look for coordinates, if not in all columns
    conflicts: Mapping[str, str] = MappingProxyType({})  # why a column has no one type in its folder

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        """Yield the rows; this may be called once. Other columns than those asked for may come too."""
        raise NotImplementedError

    def refuse_conflicts(self, columns: Sequence[str]) -> None:
        """Refuse the first of these columns that has no one type in its folder."""
        for name in columns:
            if name in self.conflicts:
                raise HealpolyError(self.conflicts[name])

    def batches_with(
        self, work: Callable[[pa.Table], Result], columns: Sequence[str] | None
    ) -> Iterator[tuple[Batch, Result]]:
        """Give each batch with what ``work`` makes of it, which may be done on another thread."""
        return ((batch, work(batch.table)) for batch in self.batches(columns))


class Adapted(Source):
    """Another source, with a change to its tables."""

    def __init__(self, inner: Source) -> None:
        self.inner, self.schema, self.heading = inner, inner.schema, inner.heading
        self.untyped, self.all_text, self.decimal = inner.untyped, inner.all_text, inner.decimal
        self.coordinate_names, self.pair, self.conflicts = inner.coordinate_names, inner.pair, inner.conflicts
        self.date_order, self.applied = inner.date_order, inner.applied
        self.findings = inner.findings

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        for batch in self.inner.batches(None if columns is None else self.needed_for(columns)):
            yield batch._replace(table=self.changed(batch.table, columns))
        self.malformed_rows, self.left_out = self.inner.malformed_rows, self.inner.left_out

    def needed_for(self, columns: Sequence[str]) -> Sequence[str]:
        return columns

    def changed(self, table: pa.Table, columns: Sequence[str] | None) -> pa.Table:
        raise NotImplementedError


class LayerChoiceError(HealpolyError):
    """``layers`` are those that ``all_layers`` reads."""

    def __init__(self, message: str, layers: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.layers = layers

    @classmethod
    def among(cls, holder: str, layers: Sequence[str]) -> LayerChoiceError:
        return cls(f"{holder} {listing(layers)}: {Hint.CHOOSE_LAYER}{Hint.ALL_LAYERS}", layers)


def numbered(noun: str, first: int) -> Callable[[int], str]:
    return lambda row: f"{noun} {first + row}"
