"""Whether some input is a result of binning already, whose rows each stand for many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

from ..hints import Hint
from ..statistics.column_names import read_name
from ..statistics.definitions import Kind
from ..statistics.meanings import DENSITY, EXTENTS, Meaning, recorded_meanings
from ..statistics.table import original_names
from .records import Record


def warn_if_binned(names: Sequence[object], record: Record, warn: Callable[[str], None]) -> None:
    """Warn a run that would only count the rows of a binned table, so that 500 points became 40."""
    if total := _first_total(list(map(str, names)), record):
        warn(
            "the input holds binned cells, and each counts as one, whatever it stands for: for larger cells "
            f"with the same totals use {Hint.ROLLUP}; to carry a total onto another grid, "
            f"bin the cells' polygons, as a GeoPackage has them, and give {Hint.CARRY_TOTAL(total)}"
        )


def _first_total(names: Sequence[str], record: Record) -> str | None:
    """Give the first column that binning has added up, or None if the table is not binned."""
    if "cell" not in names:
        return None
    if "columns" in record:
        meanings = recorded_meanings(record)
    elif "by" in record or not record.keys() - {"grid"}:  # of an early version, or without its record
        meanings = _meanings_by_name(names[names.index("cell") + 1 :])
    else:  # indexed points, or the cover of some features
        return None
    totals = [name for name, meaning in meanings.items() if meaning.kind is Kind.TOTAL and name in names]
    return totals[0] if totals else None


def _meanings_by_name(names: Sequence[str]) -> dict[str, Meaning]:
    """A user's own table may well have a count. Only binning writes it beside a density, or an extent."""
    originals = original_names(names, {})
    if not any(name.endswith((DENSITY, *EXTENTS)) for name in originals):
        return {}
    return {name: read_name(original) for name, original in zip(names, originals)}
