"""The options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Callable, TypedDict, TypeVar

import click

from .._api import options as values
from .._api.options import AUTO, EVERY_OR_ALL, Box

_Command = TypeVar("_Command", bound=Callable[..., None])

MAP_HELP = "A picture ends in .png, .pdf, .svg or .jpg, and a zoomable page in .html."
OUTPUT_HELP = (
    "Ends in .gpkg, .parquet, .fgb, .geojson, .shp or .csv; for cells, also in .nc, .zarr or .pmtiles."
)


class Given(TypedDict, total=False):
    """The values of the options that several commands share."""

    level: int | None
    area: str | None
    width: float | None  # in metres
    latitude: float | str | None
    grid_name: str | None
    like: str | None
    by: tuple[str, ...]
    lon: str | None
    lat: str | None
    lat_lon: str | None
    lon_lat: str | None
    crs: str | None
    layers: tuple[str, ...]
    all_layers: bool
    encoding: str | None
    decimal: str | None
    missing: tuple[str, ...]
    skip_invalid: bool
    skip_zeros: bool
    time_format: str | None
    types: dict[str, str]
    where: tuple[str, ...]
    bbox: Box | None
    every: str | None
    output: Path | None
    plot: Path | None
    overwrite: bool
    title: str | None
    outline: str | None
    basemap: str | None


def together(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def parse_length(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    return None if text is None else values.parse_length(text)


def _parse_latitude(_: click.Context, __: click.Parameter, text: str | None) -> float | str | None:
    if text is None or text.strip().lower() == AUTO:
        return text and AUTO
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither degrees, such as 51.5, nor {AUTO}.") from None


grid_option = click.option(
    "--grid", "grid_name", metavar="NAME", help="The grid, such as n4p2k1-WGS84 (the default) or n4p0tri."
)
area_option = click.option(
    "--area",
    metavar="AREA",
    help="The cell area, such as 100km2 or 5ha: fits a grid, or with --grid takes the nearest level.",
)
width_option = click.option(
    "--width",
    metavar="LENGTH",
    callback=parse_length,
    help="Instead of --area: the side of a square of that area, such as 10km, 250m, 1mi or 500ft.",
)
latitude_option = click.option(
    "--latitude",
    metavar="DEGREES|auto",
    callback=_parse_latitude,
    help="With --area or --width: fit the grid whose cells are squarest there, or where the data is.",
)
size_options = together(
    click.option("--level", type=int, help="The level; healpoly info lists them."),
    area_option,
    width_option,
    latitude_option,
    click.option(
        "--like", metavar="FILE", help="Take the grid and level of these cells, to combine with them."
    ),
    grid_option,
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace an existing output.")
output_options = together(
    click.option("-o", "--output", required=True, type=Path, metavar="FILE", help=OUTPUT_HELP),
    overwrite_option,
)
edges_option = click.option(
    "--edges",
    type=click.Choice(["planar", "geodesic"]),
    help="Straight in the file's CRS, or the shortest way. By default as the file says, or else planar.",
)
encoding_option = click.option("--encoding", metavar="NAME", help="The text's code page, such as cp1252.")
decimal_option = click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark, where 1,234 is ambiguous."
)
file_options = together(
    click.option("--lon", metavar="COL", help="The column of longitudes or x, if it is not found unaided."),
    click.option(
        "--lat", metavar="COL", help="The column of latitudes or y. Without a header, its position."
    ),
    click.option("--lat-lon", metavar="COL", help='A column that holds both, as in "50.85, 4.35".'),
    click.option("--lon-lat", metavar="COL", help="The same, with the longitude or x first."),
    click.option(
        "--crs", metavar="CRS", help="The CRS of coordinates that do not state one, such as EPSG:31370."
    ),
    click.option(
        "--layer",
        "layers",
        multiple=True,
        metavar="NAME",
        help="The layer, sheet or archive member, where there are several. May be repeated.",
    ),
    click.option("--all-layers", is_flag=True, help="Read every layer that fits, as one table."),
    encoding_option,
    decimal_option,
    click.option(
        "--missing",
        multiple=True,
        metavar="TEXT",
        help="A value that means none, such as -999. May be repeated.",
    ),
    click.option("--skip-invalid", is_flag=True, help="Leave out bad rows, and count them."),
    click.option("--skip-zeros", is_flag=True, help="Leave out the points at exactly 0,0."),
)


def _parse_box(_: click.Context, __: click.Parameter, text: str | None) -> Box | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != 4:
        raise click.BadParameter(f"{text!r} is not four numbers such as 2.5,49.5,6.4,51.5.")
    return values.checked_box(numbers)


box_option = click.option(
    "--bbox",
    metavar="W,S,E,N",
    callback=_parse_box,
    help="Only this box, in degrees; an E below W crosses the antimeridian.",
)
where_option = click.option(
    "--where",
    multiple=True,
    metavar="COL=A,B",
    help="Keep only such rows; also != < <= > >=, in quotes. If repeated, all must hold.",
)
time_format_option = click.option(
    "--time-format",
    metavar="FORMAT",
    help="For dates that are not read unaided: dmy, mdy, epoch, epoch-ms, excel, or a pattern such as "
    "%d.%m.%y.",
)


def _parse_types(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    types = {}
    for text in texts:
        name, colon, kind = text.rpartition(":")
        if not colon:
            raise click.BadParameter(f"{text!r} needs a column and a type, as in zip:text.")
        types[name] = kind.strip().lower()
    return types


type_option = click.option(
    "--type",
    "types",
    multiple=True,
    metavar="COL:TYPE",
    callback=_parse_types,
    help="Read a column as number, integer, text or time, in every file. May be repeated.",
)
choice_options = together(where_option, box_option, time_format_option, type_option)
input_options = together(choice_options, file_options)


options_of_cells = together(
    click.option("--grid", "grid_name", metavar="NAME", help="The cells' grid, where the file records none."),
    click.option(
        "--by", multiple=True, metavar="COL", help="A column of categories, if it is not found unaided."
    ),
    click.option(
        "--layer", "layers", multiple=True, metavar="NAME", help="The layer, where there are several."
    ),
    encoding_option,
    decimal_option,
    choice_options,
)
cell_options = together(
    options_of_cells,
    click.option("--every", type=click.Choice(EVERY_OR_ALL), help="Average a model's time steps by period."),
)
map_options = together(
    click.option("--title", metavar="TEXT", help="The map's heading. By default the input's name."),
    click.option("--outline", metavar="FILE", help="Polygons or lines, in any CRS, to draw over the cells."),
    click.option(
        "--basemap",
        metavar="streets|URL",
        help="Start a page with the street map on; or with this MapLibre style, or these {z}/{x}/{y} tiles.",
    ),
)
radius_option = click.option(
    "--radius",
    required=True,
    metavar="LENGTH",
    callback=parse_length,
    help="Such as 25km, 500m or 2mi.",
)

meaning_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL:KIND",
    help="What a column of your own is: sum, mean, density, min or max. May be repeated.",
)
carrying_option = click.option(
    "--agg",
    multiple=True,
    metavar="COL:STAT,...",
    help="sum for counts, mean for measurements, mode for classes; also area_mean, std, min, max, shares, "
    "shannon and simpson. "
    "May be repeated.",
)
result_options = together(
    click.option("-o", "--output", type=Path, metavar="FILE", help=OUTPUT_HELP),
    click.option("--plot", type=Path, metavar="FILE", help=f"Draw a map. {MAP_HELP}"),
    map_options,
    overwrite_option,
)


def area_of(given: Given) -> float | None:
    """Give the cells' area in km², from --area or --width."""
    area, width = given.get("area"), given.get("width")
    if area is not None and width is not None:
        raise click.UsageError("Give only one of --area and --width.")
    if area is not None:
        return values.parse_area(area)
    return None if width is None else values.area_of_width(width)
