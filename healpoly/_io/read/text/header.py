"""Find the header among the first rows of a sheet or text file, below any title or comments."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...._core.errors import HealpolyError
from ...._core.hints import Hint
from ...._tables.names import NoCoordinatesError, find_coordinates, listing, positional_names
from ..adapting import evident_pair, stated_pair
from ..source import NAME_THE_COLUMNS, Pair, ReadOptions

ROWS_SEARCHED = 1000
FORMULA_STARTS = ("=", "+", "-", "@")

_NUMBER = re.compile(r"\s*[-+−]?[0-9]+([.,][0-9]*)?([eE][-+][0-9]+)?\s*")
_POSITION = re.compile(r"(column)?[0-9]+")
# As ERDDAP and IBTrACS give them below the names, or the tags of HXL.
_UNIT = re.compile(r"(?i)\s*[\[(]?((decimal[ _]?)?deg[a-z_. ]*|°\s*[NE]?|dd|m|met(er|re)s?|#geo.*)[\])]?\s*")

Rows = Sequence[Sequence[str]]


class Header(NamedTuple):
    reading: str  # the key of the way to split rows that gave it
    row: int
    names: list[str]
    coordinates: tuple[str, ...]
    pair: Pair | None = None
    is_absent: bool = False  # so that ``row`` is the first of data


def find_header(readings: Mapping[str, Rows], options: ReadOptions) -> Header:
    """Find the first row that names coordinates, however it is split. A row of numbers ends the search."""
    candidates: list[tuple[bool, int, int, int, str]] = []
    for reading, rows in readings.items():
        width = usual_width(rows)
        for number, row in enumerate(rows):
            if _is_data(row, width):
                break
            if any(cell.strip() for cell in row):
                # "# lon, lat" may be a remark or the header, so such rows come last.
                candidates.append((row[0].startswith("#"), number, -len(row), len(candidates), reading))
    without_values = None
    for _, number, _, _, reading in sorted(candidates):
        names, below = column_names(readings[reading][number]), readings[reading][number + 1 :]
        if len(names) < usual_width(below) / 2:
            continue  # a title such as "Longitude and latitude, by station"
        try:
            if _is_prose(names, below, options):
                continue
            header = _header(reading, number, names, below, options)
        except NoCoordinatesError:
            continue
        places = [names.index(name) for name in header.coordinates]
        if any(re.search(r"\d", row[place]) for row in below for place in places if place < len(row)):
            return header
        without_values = without_values or header
    return without_values or _by_position(readings, options)


def _header(reading: str, row: int, names: list[str], below: Rows, options: ReadOptions) -> Header:
    pair = stated_pair(names, options)
    if pair is None:
        try:
            return Header(
                reading, row, names, find_coordinates(names, options.lon, options.lat, NAME_THE_COLUMNS)
            )
        except NoCoordinatesError:
            pair = None if options.lon or options.lat else evident_pair(names, below)
            cell = [name for name in names if name.casefold() == "cell"]
            if pair is None and cell and options.of_cells and not (options.lon or options.lat):
                return Header(reading, row, names, (cell[0],))
            if pair is None and options.of_cells and not options.for_points:
                raise NoCoordinatesError(f'there is no column "cell" among {listing(names)}') from None
            if pair is None:
                raise
    return Header(reading, row, names, (pair.name,), pair)


def _by_position(readings: Mapping[str, Rows], options: ReadOptions) -> Header:
    """Read a file without a header, if the options count its columns. Otherwise say what is amiss."""
    reading = max(readings, key=lambda key: usual_width(readings[key]))
    rows, width = readings[reading], usual_width(readings[reading])
    if not any(cell.strip() for row in rows for cell in row):
        raise NoCoordinatesError("the file is empty: it needs a header row and coordinates")
    full = [number for number, row in enumerate(rows) if len(row) == width and any(row)]
    first = next((number for number in full if not rows[number][0].startswith("#")), full[0])
    given = [name for name in (options.lon, options.lat, options.lat_lon, options.lon_lat) if name]
    if given and all(map(_POSITION.fullmatch, given)):
        header = _header(reading, first, positional_names(width), rows[first:], options)
        values = [rows[first][header.names.index(name)] for name in header.coordinates]
        if all(re.search(r"\d", value) or not value.strip() for value in values):
            return header._replace(is_absent=True)
    if _is_data(rows[first], width):
        try:
            find_header({reading: [row for row in rows if not _is_data(row, width)]}, options)
        except NoCoordinatesError:
            raise NoCoordinatesError(
                f"the file needs a header row{Hint.NUMBER_COORDINATES(width)}; "
                f"its first row is {listing(rows[first])}"
            ) from None
        raise HealpolyError("rows of numbers stand above the header: move the header to the top")
    _header(reading, first, column_names(rows[first]), rows[first + 1 :], options)
    raise HealpolyError("rows of numbers stand above the header: move the header to the top")


def holds_units(row: Sequence[str], header: Header) -> bool:
    places = [header.names.index(name) for name in header.coordinates]
    return all(place < len(row) and _UNIT.fullmatch(row[place]) for place in places)


def _is_data(row: Sequence[str], width: int) -> bool:
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row)
    return numbers >= 2 and len(row) == width and not row[0].startswith("#")


def column_names(row: Sequence[str]) -> list[str]:
    """Give the names without padding, unless that alone keeps a name from being a formula."""
    return [name if name.strip().startswith(FORMULA_STARTS) else name.strip() for name in row]


def _is_prose(names: list[str], below: Sequence[Sequence[str]], options: ReadOptions) -> bool:
    """Tell whether the next row names the coordinates again, and so is the true header."""
    following = next((row for row in below if any(cell.strip() for cell in row)), [])
    if any(character.isdigit() for cell in following for character in cell) or following == names:
        return False
    if any(cell.startswith("#geo") for cell in following):
        return False
    try:
        return bool(find_coordinates(column_names(following), options.lon, options.lat, ""))
    except NoCoordinatesError:
        return False


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(len(row) for row in rows[-50:] if any(row))
    return widths.most_common(1)[0][0] if widths else 0
