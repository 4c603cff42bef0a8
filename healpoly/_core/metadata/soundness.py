"""Whether a record is sound. It is checked once, as it is read, so that no later step need doubt its form.

A record is JSON that anyone can edit. Each key that healpoly knows has a rule here. A key that it does not
know is passed over, since a later version may have added it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Callable, NamedTuple

from ..errors import HealpolyError
from ..index.cells.surface_grid import SurfaceGrid
from ..index.grid import as_grid
from ..statistics.definitions import UNASKED, Kind
from ..statistics.meanings import Record
from ..times.periods import EVERY_OR_ALL


class _Rule(NamedTuple):
    """What a value must be: in words for the error, and as a test."""

    words: str
    holds: Callable[[object], bool]


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_number(value: object) -> bool:
    # The comparison also takes an integer that is too large for a float.
    return isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e308  # type: ignore[operator]


def _is_length(value: object) -> bool:
    return _is_number(value) and 0 < value < math.inf  # type: ignore[operator]


def _is_scalar(value: object) -> bool:
    return not isinstance(value, (list, Mapping))


def _is_name(value: object) -> bool:
    """pandas lets a column be named by a number."""
    return _is_text(value) or _is_number(value)


def _is_grid(value: object) -> bool:
    if not isinstance(value, (str, SurfaceGrid)):
        return False
    try:
        as_grid(value)
    except HealpolyError:
        return False
    return True


def _is_test(value: object) -> bool:
    return isinstance(value, Mapping) and _is_name(value.get("column")) and _is_length(value.get("radius"))


def _are_names(value: object) -> bool:
    return isinstance(value, (list, tuple)) and all(map(_is_name, value)) and len(set(value)) == len(value)


def _is_pair(value: object) -> bool:
    return isinstance(value, (list, tuple)) and len(value) == 2 and all(map(_is_text, value))


def _mapping_of(holds: Callable[[object], bool]) -> Callable[[object], bool]:
    return lambda value: isinstance(value, Mapping) and all(map(holds, value.values()))


_TEXT = _Rule("text", _is_text)
_TRUTH = _Rule("true or false", lambda value: isinstance(value, bool))
_NAMES = _Rule("a list of different names of columns", _are_names)

_OF_THE_TABLE = {
    "grid": _Rule("a grid's name, such as n4p2k1-WGS84", _is_grid),
    "level": _Rule("a whole number", _is_whole),
    "by": _NAMES,
    "complete": _NAMES,
    "cell_columns": _NAMES,
    "every": _Rule(
        f"one of {', '.join(EVERY_OR_ALL)}", lambda value: _is_text(value) and value in EVERY_OR_ALL
    ),
    "weighted": _TRUTH,
    "sorted": _TRUTH,
    "format": _Rule("a whole number", _is_whole),
    "smoothed": _Rule("a radius in metres", _is_length),
    "hotspots": _Rule("an object with a column and a radius in metres", _is_test),
    "study_area": _TEXT,
    "names": _Rule("an object with a name for each column", _mapping_of(_is_text)),
    "coordinates": _Rule("an object with one value for each coordinate", _mapping_of(_is_scalar)),
    "classes": _Rule(
        "an object with the name and colour of each column's classes",
        _mapping_of(_mapping_of(_mapping_of(_is_text))),
    ),
    "columns": _Rule("an object with an object for each column", _mapping_of(_mapping_of(lambda _: True))),
}
_OF_A_COLUMN = {
    "statistic": _TEXT,
    "source": _TEXT,
    "over": _Rule("rows, area or length", lambda value: value in ("", "rows", "area", "length")),
    "weight": _TEXT,
    "category": _TEXT,
    "class": _TEXT,
    "unit": _TEXT,
    "of": _Rule("a list of two names of columns", _is_pair),
    "factor": _Rule("a number", _is_number),
    "repeated": _NAMES,
    "exact": _TRUTH,
    "by_spelling": _TRUTH,
}


def damaged(cause: str) -> HealpolyError:
    return HealpolyError(
        f"the healpoly metadata is damaged: {cause}. Mend it, or make the cells again from their source"
    )


def checked_record(record: object) -> Record:
    """Give a copy of the record, or refuse it with the first value that cannot be right."""
    if not isinstance(record, Mapping):
        raise damaged(f"it is {record!r:.100}, and must be a JSON object")
    _apply(_OF_THE_TABLE, record, "")
    _check_level(record)
    if "cell" in record.get("by", ()):
        raise damaged('"by" lists "cell", which is no category')
    columns = record.get("columns", {})
    for name, entry in columns.items():
        _apply(_OF_A_COLUMN, entry, f" of column {name!r:.60}")
        _check_derived(name, entry)
    _refuse_circles(columns)
    return dict(record)


def _apply(rules: Mapping[str, _Rule], values: Mapping[str, object], owner: str) -> None:
    for key, rule in rules.items():
        if key in values and not rule.holds(values[key]):
            raise damaged(f'"{key}"{owner} is {values[key]!r:.100}, and must be {rule.words}')


def _check_level(record: Mapping) -> None:
    grid = as_grid(record.get("grid"))
    level = record.get("level", 0)
    if not 0 <= level <= grid.max_level:
        raise damaged(f'"level" is {level!r:.100}, and {grid} has the levels 0 to {grid.max_level}')


def _check_derived(name: str, entry: Record) -> None:
    """A rate or a difference names its two columns, and nothing else does."""
    statistic = UNASKED.get(entry.get("statistic", ""))
    is_derived = statistic is not None and statistic.kind is Kind.DERIVED
    if is_derived and "of" not in entry:
        raise damaged(f'column {name!r:.60} is a {entry["statistic"]}, and lacks its two columns under "of"')
    if "of" in entry and not is_derived:
        raise damaged(f'column {name!r:.60} has two columns under "of", but is no rate or difference')


def _refuse_circles(columns: Mapping[str, Record]) -> None:
    """Take away the columns that rest on no other that is left. What never goes rests on itself."""
    left = {name: set(entry["of"]) for name, entry in columns.items() if "of" in entry}
    while left:
        resting = {name: parts for name, parts in left.items() if parts.intersection(left)}
        if len(resting) == len(left):
            raise damaged(f"column {next(iter(left))!r:.60} is worked out from columns that go in a circle")
        left = resting
