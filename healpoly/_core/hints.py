"""The parts of a message that each front end words for itself.

Python has arguments, the command line has options, and QGIS has labels. So a message holds only the key of
such a part, between two marks: ``f"name the grid with {Hint.ARGUMENT('grid')}"``. Whoever shows
the message passes it through ``worded`` with their own words, and Python's fill in the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from typing import Callable, Union

# Unicode keeps these two for a program's own use, so no file's text holds them.
_MARK, _BEFORE_VALUE = "\ufdd0", "\ufdd1"


class Hint(Enum):
    """The values are Python's words. Calling a hint gives it a value, which stands for {0}."""

    ARGUMENT = "{0}="
    COLUMN = "column"
    THIS_COLUMN = "a column"
    POSITION = " at position {0}"
    DROP_ROW = "drop that row"
    DROP_COLUMN = "drop that column"
    DROP_PLACES = "drop the geometry or coordinates"
    SAY_MEANING = 'say what it is, with columns={{{0!r}: "sum"}} for a total or "mean" for a measurement'
    NAME_CATEGORY = ""  # only the command line can name one in every step
    OVERWRITE = "pass overwrite=True"
    KEEP_TOTALS = "keep_totals=True"
    WITHIN_OCCUPIED = 'within="occupied"'
    EXACT_IDS = "Read the column as int64 (Int64 in pandas, where values are missing) or as tokens"
    FINER_CELLS = "see children()"
    OWN_ELLIPSOID = "(a, f) or "
    ENVIRONMENT = "in the environment"
    LIMIT = "the limit"
    POINTS_APART = "bin points apart from lines and polygons"
    NO_CELL = "cell 0"
    SAME_CELLS = "like="  # its value is a grid and a level, with a blank between
    SQUARER_CELLS = 'give area_km2={0} and latitude="auto"'
    OTHER_GRIDS = ""  # where to turn with a grid that the front end cannot read
    ROLLUP = "rollup"
    CARRY_TOTAL = 'agg={{{0!r}: "sum"}}'
    # These name options of the reader, which not every file of a call has.
    READ_WITH = "scan(path, {0}=...)"
    CHOOSE_LAYER = "choose one with scan(path, layer=...)"
    ALL_LAYERS = ", or give all_layers=True"
    NAME_ENCODING = "name its encoding with scan(path, encoding=...)"
    SKIP_ROWS = "leave such rows out with scan(path, skip_invalid=True)"
    SKIP_ZEROS = "leave them out with scan(path, skip_zeros=True)"
    NAME_COORDINATES = "Pass lon= and lat="
    NAME_PAIR = ", or a column that holds both as scan(path, lat_lon=...) or lon_lat="
    NUMBER_COORDINATES = ", or its columns' positions from 1 to {0}, as in lon='1', lat='2'"
    NAME_MISSING = "give scan(path, missing={0!r})"
    NAME_DECIMAL = "give scan(path, decimal='.') or decimal=','"
    AS_TEXT = "give scan(path, types={{{0!r}: 'text'}})"
    PIN_TYPE = "scan(path, types={{{0!r}: 'text'}})"
    TIME_FORMAT = "time_format={0!r}"
    USE_SHAPES = (
        "take centroids (.centroid), split multi-points (.explode()), "
        "or give lines and polygons alone to bin_features or cover_features"
    )
    WRITE_INDEX = "write_index(points, 'NAME.parquet', level)"

    def __call__(self, value: object) -> str:
        return f"{_MARK}{self.name}{_BEFORE_VALUE}{str(value).replace(_MARK, '')}{_MARK}"

    def __str__(self) -> str:
        return self("")

    def __format__(self, _: str) -> str:
        return self("")


Words = Mapping[Hint, Union[str, Callable[[str], str]]]

PYTHON: Words = {hint: hint.value for hint in Hint}


def worded(message: str, words: Words) -> str:
    """Give the message with ``words`` in place of their hints. Other hints stay, for a later call."""
    parts = message.split(_MARK)
    for place in range(1, len(parts), 2):
        name, _, value = parts[place].partition(_BEFORE_VALUE)
        if (own := words.get(Hint.__members__.get(name))) is None:  # type: ignore[arg-type]
            parts[place] = f"{_MARK}{parts[place]}{_MARK}"
        else:
            parts[place] = own.format(value) if isinstance(own, str) else own(value)
    return "".join(parts)
