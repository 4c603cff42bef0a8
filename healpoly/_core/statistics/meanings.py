"""What a column of a table of cells is. A table's record keeps this, and every step decides by it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from .definitions import STATISTICS, UNASKED, Kind, Statistic

Record = dict[str, Any]  # JSON

COUNT, DENSITY, AREA, LENGTH = "count", "density_km2", "area_km2", "length_km"
EXTENTS = {AREA: "area", LENGTH: "length"}
# Columns that should agree may differ by this share, since a spreadsheet saves as few as six figures.
SAVED_ROUNDING = 2e-5
TEST_NAMES = ("gi_z", "gi_p", "confidence")

_UNKNOWN = Statistic("", Kind.OTHER)
_KEYS = {"label": "class"}  # in the record, where Python cannot have the name


class Meaning(NamedTuple):
    statistic: str = ""  # "" where nothing tells
    source: str = ""  # the input's column; "" for the rows or the extent themselves
    over: str = ""  # what was binned: "rows", "area" or "length"
    weight: str = (
        ""  # the column that says how much of that stands behind a value; "" where cells count alike
    )
    category: str = ""  # of a wide table
    label: str | None = None  # the class of a share
    unit: str = ""
    of: tuple[str, ...] = ()  # the two columns of a rate or a difference
    factor: float = 1  # of a rate
    repeated: tuple[str, ...] = ()  # the categories that a combined table repeats it along
    exact: bool = True  # False where the table lacks something to combine the values exactly
    by_spelling: bool = False  # an extreme of text that the user pinned as text

    @property
    def definition(self) -> Statistic:
        return STATISTICS.get(self.statistic) or UNASKED.get(self.statistic, _UNKNOWN)

    @property
    def kind(self) -> Kind:
        return self.definition.kind

    @property
    def is_by_overlap(self) -> bool:
        """Whether it came from polygons, lines or pixels."""
        return self.over in EXTENTS.values()

    @property
    def holds_own_values(self) -> bool:
        """Whether its values are some of the source's, and so of the source's type."""
        return self.kind is Kind.CLASS or (self.kind is Kind.EXTREME and not self.is_by_overlap)

    def renamed(self, names: Mapping[str, str]) -> Meaning:
        """Follow the columns that it refers to, to their new names."""
        of = tuple(names.get(name, name) for name in self.of)
        return self._replace(weight=names.get(self.weight, self.weight), of=of)

    def prefixed(self, prefix: str) -> Meaning:
        """Give what it is once all columns of its table begin with ``prefix``."""
        return self._replace(
            source=self.source and prefix + self.source,
            weight=self.weight and prefix + self.weight,
            of=tuple(prefix + name for name in self.of),
        )

    def text(self) -> str:
        """Say it in words, such as "mean of mag, weighted by count"."""
        if self.of:
            factor = f", times {self.factor:,.10g}" if self.factor != 1 else ""
            return (" over " if self.statistic == "rate" else " less ").join(self.of) + factor
        what = self.statistic if self.label is None else f"share of class {self.label}"
        parts = [
            f"{what} of {self.source}" if self.source else what,
            self.category and f"for {self.category}",
            self.unit and f"in {self.unit}",
            self.weight and f"weighted by {self.weight}" if self.kind is Kind.MEAN else "",
        ]
        return ", ".join(filter(None, parts))

    def entry(self) -> Record:
        """Give its form in a record, which leaves out the defaults."""
        stated = {key: value for key, value in self._asdict().items() if value != self._field_defaults[key]}
        return {
            _KEYS.get(key, key): list(value) if isinstance(value, tuple) else value
            for key, value in stated.items()
        }

    @classmethod
    def of_entry(cls, entry: Record) -> Meaning:
        """Keys that a later version added are passed over."""
        meaning = cls(
            **{key: entry[_KEYS.get(key, key)] for key in cls._fields if _KEYS.get(key, key) in entry}
        )
        return meaning._replace(of=tuple(meaning.of), repeated=tuple(meaning.repeated))


def with_meanings(record: Record, meanings: Mapping[str, Meaning]) -> Record:
    return {**record, "columns": {name: meaning.entry() for name, meaning in meanings.items()}}


def recorded_meanings(record: Record) -> dict[str, Meaning]:
    return {name: Meaning.of_entry(entry) for name, entry in record.get("columns", {}).items()}
