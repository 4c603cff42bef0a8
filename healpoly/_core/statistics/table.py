"""A table of cells that knows what its columns mean: what every step takes and gives, in all front ends."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Optional

import numpy as np

from ..engine.checks import first_bad, one_of
from ..errors import HealpolyError
from ..hints import Hint
from ..index.cells.surface_grid import SurfaceGrid
from ..times.time_choice import ISO_DATE
from .column_names import category_names, read_names
from .columns import Column, LazyColumns, as_floats, as_list, stored, take_rows
from .definitions import Kind
from .meanings import DENSITY, Meaning, Record, recorded_meanings, with_meanings
from .text_amounts import EXTREMES, amounts_in
from .text_order import first_word

Stated = Optional[Mapping[str, str]]  # what a user says that their own columns are

STATABLE = ("sum", "mean", "density", "min", "max")
NAMES_KEY = "names"  # in a record: for each column that a format renamed, the name that it had


class CellColumns(NamedTuple):
    grid: SurfaceGrid
    columns: Mapping[str, Column]  # with "cell", as ids
    meanings: dict[str, Meaning]  # of all but the cell and the categories
    facts: Record  # the rest of the record
    no_amounts: Collection[str] = ()  # the columns that hold no numbers, though they may be kept as such

    @classmethod
    def of(
        cls, grid: SurfaceGrid, columns: Mapping[str, Column], record: Record, stated: Stated = None
    ) -> CellColumns:
        """What the user ``stated`` goes before the record, and the record before the names."""
        if not isinstance(stated := stated or {}, Mapping):
            raise HealpolyError(f'columns is {stated!r}: say what each is, as in {{"people": "sum"}}')
        by = [name for name in category_names(list(columns), record.get("by")) if name not in stated]
        names, meanings = [name for name in columns if name not in ("cell", *by)], recorded_meanings(record)
        if not meanings.keys() >= set(names):
            meanings = {**read_names(columns, names), **meanings}
        facts = {key: value for key, value in record.items() if key not in ("columns", NAMES_KEY)}
        table = cls(
            grid, columns, {name: meanings[name] for name in names}, {**facts, "grid": str(grid), "by": by}
        )
        for name, statistic in stated.items():
            table.require(name)
            known, said = meanings[name], Meaning(one_of(statistic, f"what {name!r} is", STATABLE))
            is_confirmed = known.statistic == statistic or known.kind is said.kind is not Kind.EXTREME
            keeps_weight = is_confirmed and (known.weight in columns or known.kind is not Kind.MEAN)
            table.meanings[name] = (
                known._replace(exact=True) if keeps_weight else said._replace(unit=known.unit)
            )
            if "complete" not in record and known.source:  # nothing says that values were missing
                table.facts.setdefault("complete", []).append(known.source)
        checked = {name: _checked(each, meanings, table.facts) for name, each in table.meanings.items()}
        statistics = {name: [own if own in EXTREMES else "sum"] for name, own in stated.items()}
        return table._replace(meanings=checked).with_amounts(statistics)

    def with_amounts(self, statistics: Mapping[str, Collection[str]]) -> CellColumns:
        """Read those columns of text as numbers whose statistics need that, such as prices in $."""
        read: dict[str, Column] = {}
        meanings = dict(self.meanings)
        for name in (name for name in statistics if name in meanings and not meanings[name].by_spelling):
            column, unit = amounts_in(name, self.columns[name], statistics[name])
            if column is not self.columns[name]:
                read[name] = column
                meanings[name] = meanings[name]._replace(unit=unit or meanings[name].unit)
        if not read:
            return self
        columns = LazyColumns(self.columns, lambda name: read[name] if name in read else self.columns[name])
        return self._replace(columns=columns, meanings=meanings, no_amounts=set(self.no_amounts) - set(read))

    @property
    def cells(self) -> np.ndarray:
        return stored(self.columns["cell"])

    @property
    def by(self) -> list[str]:
        """The columns of categories."""
        return self.facts["by"]

    @property
    def record(self) -> Record:
        return with_meanings(self.facts, self.meanings)

    def take(self, rows: np.ndarray) -> CellColumns:
        return self._replace(
            columns=LazyColumns(self.columns, lambda name: take_rows(self.columns[name], rows))
        )

    def as_lists(self, rows: np.ndarray | slice, names: Iterable[str]) -> list[list[object]]:
        """Give a list of Python values for each of these columns, with None for the missing."""
        return [as_list(take_rows(self.columns[name], rows)) for name in names]

    def require(self, name: str) -> None:
        if name not in self.meanings:
            raise HealpolyError(
                f"there is no {Hint.COLUMN} of values {name!r}; there are "
                f"{', '.join(map(repr, self.meanings))}"
            )

    def require_cells(self) -> None:
        if not self.cells.all():
            raise HealpolyError(
                f"cell {first_bad(self.cells, self.cells == 0)} stands for no cell: {Hint.DROP_ROW}"
            )

    def holds_numbers(self, name: str) -> bool:
        """Times are none, though they are held as numbers."""
        return name not in self.no_amounts and as_floats(self.columns[name]) is not None

    def empty_is_zero(self, name: str) -> bool:
        """Tell whether the column is 0, and not unknown, in a cell that has no row."""
        meaning = self.meanings.get(name, Meaning())
        if meaning.statistic == "difference":
            return all(
                self.empty_is_zero(each) and not self.meanings[each].is_by_overlap for each in meaning.of
            )
        return meaning.definition.empty_is_zero

    def floats(self, name: str) -> np.ndarray:
        """Give a column's numbers, with NaN for the missing."""
        if (values := as_floats(self.columns[name])) is None:
            word = first_word(self.columns[name].labelled().labels)
            is_time = ISO_DATE.fullmatch(str(word))
            hint = "keep times in GeoPackage or Parquet" if is_time else "mend or empty that field"
            raise HealpolyError(
                f"{Hint.COLUMN} {name!r} must hold numbers, but has the text {word!r:.60}: {hint}"
            )
        return values

    def finite(self, name: str) -> np.ndarray:
        """Give what ``floats`` does, for a step that one infinity would spoil as a whole."""
        values = self.floats(name)
        if (infinite := np.isinf(values)).any():
            raise HealpolyError(f"{Hint.COLUMN} {name!r} is {first_bad(values, infinite)}: {Hint.DROP_ROW}")
        return values

    def cell_km2(self) -> np.ndarray:
        return self.grid.area(np.arange(self.grid.max_level + 1))[self.grid.level(self.cells)] / 1e6

    def weights(self, name: str) -> np.ndarray:
        """Give how much stands behind each value: its rows, area or length, or else its cell's area."""
        weight = self.meanings[name].weight
        if weight not in self.columns:
            return self.cell_km2()
        values = self.floats(weight)
        if (bad := (values < 0) | np.isinf(values)).any():
            raise HealpolyError(f"{weight} is {first_bad(values, bad)}, which is no count: {Hint.DROP_ROW}")
        return np.nan_to_num(values)

    def beside(self, name: str, statistic: str) -> list[str]:
        """Give the columns with that statistic of the same values as ``name``."""
        own = self.meanings[name]
        return [
            other
            for other, each in self.meanings.items()
            if (each.statistic, each.source, each.weight) == (statistic, own.source, own.weight)
        ]


def _checked(meaning: Meaning, meanings: Mapping[str, Meaning], facts: Record) -> Meaning:
    """Mark what the rest of the record shows to be inexact."""
    if meaning.kind is Kind.DEVIATION and "smoothed" in facts:  # its mean and weight have moved on
        return meaning._replace(exact=False)
    counts_all_rows = meaning.over == "rows" and not meanings.get(meaning.weight, meaning).source
    if meaning.kind in (Kind.MEAN, Kind.DEVIATION) and counts_all_rows:
        return meaning._replace(exact=meaning.exact and meaning.source in facts.get("complete", ()))
    return meaning


def original_names(names: Sequence[str], record: Record) -> list[str]:
    """Undo what a format did to the names, as far as the record tells. A Shapefile cuts density_km2."""
    renamed = {DENSITY[:10]: DENSITY, **record.get(NAMES_KEY, {})}
    kept = {name for name in names if name not in renamed}
    return [name if name in kept or renamed[name] in kept else renamed[name] for name in names]
