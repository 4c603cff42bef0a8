"""What a map's colours mean, in words and with the unit where that is known."""

from __future__ import annotations

from ..index.cells.fitting import length_text
from ..statistics.definitions import Kind
from ..statistics.meanings import Meaning, Record
from ..times.periods import column_of, name_in_cycle

_WORDS = {"min": "minimum", "max": "maximum", "std": "standard deviation", "nunique": "distinct values"}
_TESTS = {"confidence": "Gi*", "gi_z": "Gi* z-score", "gi_p": "Gi* p-value"}


def cycle_name(record: Record, column: str, value: object) -> str | None:
    """Give a name such as Monday. Only the record vouches for it: a user's own weekdays may start at 0."""
    every = record.get("every")
    return name_in_cycle(every, value) if every and column == column_of(every) else None


def own_class(record: Record, meaning: Meaning, value: str) -> dict[str, str]:
    """Give the "name" and "colour" that a raster has for one of its values, as far as it has them."""
    if name := cycle_name(record, meaning.source, value):
        return {"name": name}
    return record.get("classes", {}).get(meaning.source, {}).get(value, {})


def hotspot_part(column: str, meaning: Meaning) -> str:
    """Tell which column of hot spots this is, also behind a table's prefix; or give "" if it is none."""
    return next((name for name in _TESTS if meaning.statistic == "test" and column.endswith(name)), "")


def label_of(column: str, meaning: Meaning, record: Record, per: str) -> str:
    """``per`` ends the name of the quantity, as " per km²" does. It may be empty."""
    things = "Weight" if record.get("weighted") else "Points"
    amounts = {
        "count": things + per,
        "features": f"Features{per}",
        "density": f"{things} per km²",
        "area": f"km² with data{per}",
        "length": f"km{per}",
    }
    if test := hotspot_part(column, meaning):
        label = column.removesuffix(test).replace("_", " ") + _TESTS[test]
        if tested := record.get("hotspots"):
            label += f" of {tested['column']} within {length_text(tested['radius'])}"
    elif meaning.of:
        label = f"{column}{per} ({meaning.text()})"
    elif meaning.label is not None:
        name = own_class(record, meaning, meaning.label).get("name") or meaning.label
        label = f"{meaning.source}: share of {name}"
    elif not meaning.over or (meaning.source and meaning.statistic in ("area", "length")):
        label = column + (per if meaning.kind is Kind.TOTAL else "")
    elif not meaning.source:
        label = amounts.get(meaning.statistic, column)
        if label != column and not column.startswith(tuple(amounts)):  # it is one of several tables' counts
            label = f"{column}: {label}"
    else:
        label = f"{meaning.source}: {_WORDS.get(meaning.statistic, meaning.statistic)}{per}"
    category = name_in_cycle(record.get("every"), meaning.category) or meaning.category
    label += f", {category}" if category else ""
    label += f", in {meaning.unit}" if meaning.unit else ""
    if "smoothed" in record and meaning.kind in (Kind.TOTAL, Kind.DENSITY, Kind.MEAN, Kind.DERIVED):
        label += f", smoothed over {length_text(record['smoothed'])}"
    return label
