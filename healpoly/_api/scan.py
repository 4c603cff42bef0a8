"""The public ``scan``: a file and how to read it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence

from .._core.engine.checks import one_of
from .._core.errors import UsageError
from .._core.hints import Hint
from .._core.index.geometry.crs import CrsLike, crs_text
from .._core.index.geometry.shapes import checked_box
from .._core.statistics.plan import as_names
from .._core.times.forms import checked_time_format
from .._io.paths import place_of
from .._io.read.scans import Scan
from .._io.read.source import ReadOptions
from .._tables.conditions import Where, parse_conditions

__all__ = ["Scan", "scan"]

TYPES = ("number", "integer", "text", "time")


def scan(
    path: str | os.PathLike[str],
    *,
    where: Where = None,
    bbox: Sequence[float] | None = None,
    lon: str | None = None,
    lat: str | None = None,
    lat_lon: str | None = None,
    lon_lat: str | None = None,
    crs: CrsLike | None = None,
    layer: str | Iterable[str] | None = None,
    all_layers: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    skip_invalid: bool = False,
    skip_zeros: bool = False,
    time_format: str | None = None,
    every: str | None = None,
    types: Mapping[str, str] | None = None,
) -> Scan:
    """Name a file and how to read it. Nothing is read until a call takes the result in place of a table.

    Parameters
    ----------
    path
        A file, a folder, a glob, or an s3://, gs:// or https:// address.
    where
        A condition such as ``"mag>=6"`` or ``"type=quake,blast"``, or a list of them that must all hold.
        The comparisons are = != < <= > >=, and values compare by what they mean.
    bbox
        West, south, east and north in degrees; an east below the west crosses the antimeridian. It keeps
        the points and the cells' centres inside it, and the whole of the lines and polygons that meet it.
    lon, lat
        The columns of the coordinates, if they are not found unaided. Without a header, their positions.
    lat_lon, lon_lat
        Instead, one column that holds both, in that order.
    crs
        The CRS of coordinates that state none, such as "EPSG:31370". By default degrees.
    layer, all_layers
        The layer, sheet or archive member to read, or a list of them; or all that fit, as one table.
    encoding
        The code page of text that is not UTF-8, such as "cp1252".
    decimal
        "." or ",": the decimal mark, where 1,234 is ambiguous.
    missing
        A value that means none, such as -999, or a list of them.
    skip_invalid
        Leave out bad rows, in place of raising an error for the first.
    skip_zeros
        Leave out the points at exactly 0,0, which many files give to a row without a place.
    time_format
        For times as text or numbers: "dmy" or "mdy" where both fit, "epoch" for seconds since 1970,
        "epoch-ms", "excel" for its numbers of days, or a pattern such as "%d.%m.%y %H:%M".
    every
        For model output on HEALPix: average the time steps of each period, such as "month", of each place in
        a cycle, such as "month-of-year", or "all".
    types
        The types of some columns, as in ``{"zip": "text"}``: "number", "integer", "text" or "time". They then
        have that type in every file, and text is ordered by the alphabet.

    Returns
    -------
    Scan
        The path and the options. It holds nothing open, and may be used again.

    Examples
    --------
    >>> scan("quakes.csv", where=["mag>=6", "type=earthquake"])
    <healpoly scan of quakes.csv, mag>=6, type=earthquake>
    """
    place = place_of(path)
    name = Hint.ARGUMENT
    if sum(map(bool, (lon or lat, lat_lon, lon_lat))) > 1:
        raise UsageError(
            f"give only one of {name('lon')} with {name('lat')}, {name('lat_lon')} and {name('lon_lat')}"
        )
    if layer and all_layers:
        raise UsageError(f"give only one of {name('layer')} and {name('all_layers')}")
    lon, lat = (None if column is None else str(column) for column in (lon, lat))
    options = ReadOptions(
        lon,
        lat,
        lat_lon,
        lon_lat,
        crs_text(crs),
        tuple(map(str, as_names(layer))),
        all_layers,
        encoding,
        decimal and one_of(decimal, "decimal", (".", ",")),
        tuple(map(str, as_names(missing))),
        skip_invalid,
        skip_zeros,
        checked_time_format(time_format),
        parse_conditions(where),
        None if bbox is None else checked_box(bbox),
        every,
        _checked_types(types),
    )
    return Scan(place, options)


def _checked_types(types: Mapping[str, str] | None) -> tuple[tuple[str, str], ...]:
    if not isinstance(types or {}, Mapping):
        raise UsageError(f'types is {types!r:.60}: give a type for each column, as in {{"zip": "text"}}')
    return tuple(
        (str(name), one_of(kind, f"the type of {name!r}", TYPES)) for name, kind in (types or {}).items()
    )
