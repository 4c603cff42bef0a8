"""Options that several commands share, and what they come to."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Callable, TypedDict, TypeVar, cast

import click

from .._core.errors import errors_worded
from .reporting import say
from .words import OF_STUDY_AREA

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._core.index.cells.surface_grid import SurfaceGrid
    from .._core.index.geometry.shapes import Box
    from .._core.sizing.automatic import Size
    from .._core.sizing.request import SizeRequest
    from .._io.read.reader import Input
    from .._io.read.scans import Scan
    from .._io.write.formats import Format
    from .._io.write.writer import Writer

_Command = TypeVar("_Command", bound=Callable[..., None])

AUTO = "auto"
OUTPUT_HELP = (
    "Ends in .gpkg, .parquet, .fgb, .geojson, .shp or .csv; for cells, also in .nc, .zarr or .pmtiles."
)


class Given(TypedDict, total=False):
    """The values of the options for size and input."""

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
    where: tuple[str, ...]
    bbox: Box | None


def together(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def parse_length(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    from .._core.index.cells import fitting

    return None if text is None else fitting.parse_length(text)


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
    from .._core.index.geometry.shapes import checked_box

    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != 4:
        raise click.BadParameter(f"{text!r} is not four numbers such as 2.5,49.5,6.4,51.5.")
    return checked_box(numbers)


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
    help="For dates that are not read unaided: dmy, mdy, epoch, epoch-ms, or a pattern such as %d.%m.%y.",
)
choice_options = together(where_option, box_option, time_format_option)
input_options = together(choice_options, file_options)


def statistics(texts: tuple[str, ...]) -> dict[str, list[str]]:
    by_column: dict[str, list[str]] = {}
    for text in texts:
        name, colon, statistics = text.rpartition(":")
        if not colon:
            raise click.UsageError(
                f"--agg {text!r} needs a column and a statistic, as in mag:mean,max. "
                "Only a raster needs no column, and this input is read as a table."
            )
        by_column.setdefault(name, []).extend(each.strip().lower() for each in statistics.split(","))
    return by_column


def size_request(given: Given) -> SizeRequest:
    from .._core.index.cells.fitting import parse_area
    from .._core.sizing.automatic import area_of_width
    from .._core.sizing.request import SizeRequest

    area, width = given.get("area"), given.get("width")
    if area is not None and width is not None:
        raise click.UsageError("Give only one of --area and --width.")
    km2 = parse_area(area) if area is not None else None if width is None else area_of_width(width)
    return SizeRequest(
        given.get("level"), km2, given["grid_name"], given["latitude"], _size_of(given.get("like"))
    )


def _size_of(path: str | None) -> Size | None:
    if path is None:
        return None
    from .._io.read.cell_files import size_of

    with errors_worded(OF_STUDY_AREA):
        return size_of(path)


def grid_and_level(
    given: Given, input: Input | None = None, latitudes: Callable[[], ArrayLike] | None = None
) -> tuple[SurfaceGrid, int]:
    """Settle the size for a command that chooses none by itself. ``latitudes`` gives those of the data."""
    import numpy as np

    from .._core.sizing.automatic import IdealSize

    request = size_request(given)
    sampling = None
    if latitudes is not None and not request.is_automatic:
        sampling = lambda _: IdealSize(0, np.empty(0), np.asarray(latitudes()))  # noqa: E731
    return request.resolved(sampling, input.record.get("grid") if input else None)


def open_input(
    text: str, given: Given, for_points: bool = False, of_cells: bool = False, read_twice: bool = False
) -> Input:
    """With --latitude auto, it can be read twice in any case."""
    from .._io.read.scans import open_scan

    read_twice = read_twice or given.get("latitude") == AUTO
    return open_scan(scan_of(text, given), read_twice, for_points=for_points, of_cells=of_cells)


def scan_of(text: str, given: Given) -> Scan:
    """Give the input with those of the reader's options that the command has."""
    from .._io.read.scans import scan

    stated = {name: value for name, value in given.items() if name in (scan.__kwdefaults__ or ())}
    return scan(text, layer=given.get("layers"), **cast(dict, stated))


def check_output(output: Path, overwrite: bool) -> Format:
    """Refuse a bad output before any work is done, and give its format."""
    from .._io.write import writer

    return writer.check_output(output, overwrite)


def writing(
    output: Path, overwrite: bool, grid: SurfaceGrid, guard_formulas: bool = True
) -> AbstractContextManager[Writer]:
    from .._io.write import writer

    return writer.writing(output, overwrite, grid, say, guard_formulas)
