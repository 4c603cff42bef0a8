"""Find columns by name: in any case or padding, and coordinates by what people call them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import cast

from .._core.errors import HealpolyError

_LONGITUDE = """lon lng long longitude decimallongitude lange laenge langengrad laengengrad geogrlange
    geografischelange geographischelange longitud longitudine lengtegraad lengte dlugosc dlugoscgeograficzna
    lengdegrad længdegrad pituusaste zemepisnadelka hosszusag boylam долгота довгота γεωγραφικομηκος
    経度 東経 经度 东经 經度 東經 경도 خطالطول الطول طولجغرافیایی kinhđo bujur"""
_LATITUDE = """lat latitude decimallatitude breite breitengrad geogrbreite geografischebreite
    geographischebreite latitud latitudine breedtegraad breedte szerokosc szerokoscgeograficzna breddegrad
    breddgrad leveysaste zemepisnasirka szelesseg enlem широта γεωγραφικοπλατος
    緯度 北緯 纬度 北纬 위도 خطالعرض دائرةالعرض العرض عرضجغرافیایی viđo lintang"""
_EAST = "x xcoord xcoordinate coordx pointx easting east rechtswert ostwert"
_NORTH = "y ycoord ycoordinate coordy pointy northing north hochwert nordwert"


def _words(name: object) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(name)[:200]).casefold().replace("ł", "l")
    bare = "".join(
        letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter)
    )
    return re.findall(r"[^\W_]+", bare)


def _spellings(words: str) -> set[str]:
    """Spell the words as names are compared, which takes Korean syllables and Arabic letters apart."""
    return {"".join(_words(word)) for word in words.split()}


_DEGREES, _PLANE = (_spellings(_LONGITUDE), _spellings(_LATITUDE)), (_spellings(_EAST), _spellings(_NORTH))
# These also mean a thing's length and width, so they count only where no better pair stands.
_ALSO_SIZES = {"lange", "laenge", "breite", "lengte", "breedte", "dlugosc", "szerokosc", "الطول", "العرض"}
_UNITS = {
    "deg",
    "degree",
    "degrees",
    "dd",
    "dec",
    "decimal",
    "wgs",
    "wgs84",
    "84",
    "m",
    "grad",
    "e",
    "n",
    "度",
}
_WKT = {"wkt", "geometry", "geom", "thegeom", "wktgeom", "geometrywkt", "geomwkt", "geometrie", "geometria"}


class NoCoordinatesError(HealpolyError):
    """No column is named like a coordinate."""


def find_column(names: Sequence[str], wanted: str) -> str:
    for alike in (lambda name: name, lambda name: str(name).strip().casefold()):
        found = [name for name in names if alike(name) == alike(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise HealpolyError(f"{len(found)} columns are named {wanted!r}: rename all but one")
    if isinstance(wanted, str) and wanted.isdigit() and f"column{wanted}" in names:
        return f"column{wanted}"
    raise NoCoordinatesError(f"there is no column {wanted!r}; the columns are {listing(names)}")


def find_columns(names: Sequence[str], wanted: str | Sequence[str]) -> list[str]:
    """Find one column, or those of a time. Their names may come in one text, with commas between."""
    if isinstance(wanted, (list, tuple)):
        return [find_column(names, part) for part in wanted]
    try:
        return [find_column(names, cast(str, wanted))]
    except NoCoordinatesError:
        parts = str(wanted).split(",")
        if not 2 <= len(parts) <= 4:
            raise
        return find_columns(names, parts)


def positional_names(count: int) -> list[str]:
    """Give names to the columns of a file without a header.

    ``find_column`` also knows them by their number alone.
    """
    return [f"column{number}" for number in range(1, count + 1)]


def find_coordinates(names: Sequence[str], lon: str | None, lat: str | None, hint: str) -> tuple[str, ...]:
    """Give the names of the longitude and the latitude, or the one name of a WKT column."""
    if lon is not None and lat is not None:
        pair = find_column(names, lon), find_column(names, lat)
        if pair[0] == pair[1]:
            raise HealpolyError(f"column {lon!r} is named as both longitude and latitude")
        return pair
    whole = {name: "".join(w for w in _words(name) if w not in _UNITS) for name in names}
    sure = [
        [[name for name in names if whole[name] in side - _ALSO_SIZES] for side in kind]
        for kind in (_DEGREES, _PLANE)
    ]
    plain = [[name for name in names if whole[name] in side] for side in _DEGREES]
    # As in pickup_longitude or stopLat.
    part = [[name for name in names if (side - _ALSO_SIZES).intersection(_words(name))] for side in _DEGREES]
    given = [None if name is None else [find_column(names, name)] for name in (lon, lat)]
    for kinds in (sure, [plain], [part]):
        sides = [[known or side for known, side in zip(given, kind)] for kind in kinds]
        pairs = [(x, y) for xs, ys in sides for x in xs for y in ys if x != y]
        if len(pairs) == 1:
            return find_column(names, pairs[0][0]), find_column(names, pairs[0][1])
        if pairs:
            xs, ys = (listing(list(dict.fromkeys(side))) for side in zip(*pairs))
            raise HealpolyError(
                f"the coordinates are ambiguous: longitude may be {xs}, and latitude {ys}. {hint}"
            )
    wkt = [name for name in names if whole[name] in _WKT]
    if len(wkt) == 1 and lon is None and lat is None:
        return (wkt[0],)
    raise NoCoordinatesError(
        f"no longitude and latitude were found among the columns {listing(names)}. {hint}"
    )


def listing(names: Sequence[str]) -> str:
    """List the names quoted and escaped, since users' text must not reach a terminal raw."""
    shown = ", ".join(repr(name if len(str(name)) < 120 else str(name)[:117] + "...") for name in names[:30])
    return shown + (f" and {len(names) - 30} more" if len(names) > 30 else "") if names else "(none)"


def unused_name(wanted: str, taken: Sequence[str]) -> str:
    """Many formats ignore case."""
    used, name, number = {str(each).casefold() for each in taken}, wanted, 1
    while name.casefold() in used:
        number += 1
        name = f"{wanted}_{number}"
    return name
