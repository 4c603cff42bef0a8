"""Find the header among the first rows of a sheet or text file, below any title or comments."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._kernels.errors import HealpolyError
from .._tables.names import NoCoordinatesError, find_coordinates
from .source import NAME_THE_COLUMNS, ReadOptions

ROWS_SEARCHED = 1000
FORMULA_STARTS = ("=", "+", "-", "@")

_NUMBER = re.compile(r"\s*[-+−]?[0-9]+([.,][0-9]*)?\s*")


class Header(NamedTuple):
    reading: Any  # the key of the way to split rows that gave it
    row: int
    coordinates: tuple[str, ...]


def find_header(readings: Mapping[Any, Sequence[Sequence[str]]], options: ReadOptions) -> Header:
    """The first row that names coordinates, however it is split. A row of numbers ends the search."""
    candidates: list[tuple[bool, int, int, int, Any]] = []
    for reading, rows in readings.items():
        width = _usual_width(rows)
        for number, row in enumerate(rows):
            numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row)
            if numbers >= 2 and len(row) == width and not row[0].startswith("#"):
                break
            if any(cell.strip() for cell in row):
                # "# lon, lat" may be a remark or the header, so such rows come last.
                candidates.append((row[0].startswith("#"), number, -len(row), len(candidates), reading))
    for _, number, _, _, reading in sorted(candidates):
        rows = readings[reading]
        if len(rows[number]) < _usual_width(rows[number + 1 :]) / 2:
            continue  # a title such as "Longitude and latitude, by station"
        try:
            names = column_names(rows[number])
            if _is_prose(names, rows[number + 1 :], options):
                continue
            return Header(
                reading, number, find_coordinates(names, options.lon, options.lat, NAME_THE_COLUMNS)
            )
        except NoCoordinatesError:
            continue

    rows = max(readings.values(), key=_usual_width)
    if not any(cell.strip() for row in rows for cell in row):
        raise HealpolyError("the file is empty: it needs a header row and coordinates")
    likeliest = column_names(next(row for row in rows if len(row) == _usual_width(rows) and any(row)))
    find_coordinates(likeliest, options.lon, options.lat, f"{NAME_THE_COLUMNS}; the file needs a header row")
    raise HealpolyError("rows of numbers stand above the header: move the header to the top")


def column_names(row: Sequence[str]) -> list[str]:
    """Without padding, unless that alone keeps a name from being a formula."""
    return [name if name.strip().startswith(FORMULA_STARTS) else name.strip() for name in row]


def _is_prose(names: list[str], below: Sequence[Sequence[str]], options: ReadOptions) -> bool:
    """Whether the next row names the coordinates again, and so is the true header."""
    following = next((row for row in below if any(cell.strip() for cell in row)), [])
    if any(character.isdigit() for cell in following for character in cell) or following == names:
        return False
    try:
        return bool(find_coordinates(column_names(following), options.lon, options.lat, ""))
    except NoCoordinatesError:
        return False


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(len(row) for row in rows[-50:] if any(row))
    return widths.most_common(1)[0][0] if widths else 0
