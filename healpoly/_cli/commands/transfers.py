"""``healpoly zones`` and ``healpoly raster``: out of cells again."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import cells, options, words
from ..reporting import progress, say

if TYPE_CHECKING:
    from typing_extensions import Unpack

_agg_option = click.option(
    "--agg",
    multiple=True,
    metavar="COL:STAT,...",
    help="sum for counts, mean for measurements, mode for classes; also area_mean, std, min, max, shares, "
    "shannon and simpson. "
    "May be repeated.",
)


@click.command("zones")
@click.argument("source", metavar="CELLS")
@click.argument("zones")
@options.output_options
@_agg_option
@click.option("--keep-totals", is_flag=True, help="Give all of a cell to the zones that reach into it.")
@options.edges_option
@click.option("--zones-layer", metavar="NAME", help="The layer of ZONES, where there are several.")
@click.option("--zones-encoding", metavar="NAME", help="The code page of ZONES, such as cp1252.")
@click.option("--crs", metavar="CRS", help="The CRS of ZONES, if it states none.")
@cells.meaning_option
@cells.reading_options
def zones_command(
    source: str,
    zones: str,
    output: Path,
    overwrite: bool,
    agg: tuple[str, ...],
    columns: tuple[str, ...],
    keep_totals: bool,
    edges: str | None,
    zones_layer: str | None,
    zones_encoding: str | None,
    **given: Unpack[options.Given],
) -> None:
    """Carry the values of cells into polygons, by their true overlaps.

    A zone that covers a tenth of a cell gets a tenth of its sum. A .csv gets no geometry.
    """
    from ..._api.jobs.feature_job import zones_with_values
    from ..._core.errors import errors_worded
    from ..._io.read.points import RowCounts
    from ..._io.read.reader import Input
    from ..._io.read.source import ReadOptions
    from ..._io.write.formats import CSV
    from ..._tables.frames import rows_text

    format, counts = options.check_output(output, overwrite), RowCounts()
    table, holds_formulas = cells.read(source, given)
    layers = (zones_layer,) if zones_layer else ()
    stated = ReadOptions(crs=given["crs"], layers=layers, encoding=zones_encoding)
    with errors_worded(words.OF_ZONES), Input(zones, stated) as input:
        result, kind = zones_with_values(
            cells.told(table, columns), _wanted(agg), input, edges, counts, format != CSV, keep_totals
        )
        holds_formulas &= input.holds_formulas
    with options.writing(output, overwrite, table.grid, not holds_formulas) as writer:
        writer.write([result], {}, kind)
    say(f"Wrote {rows_text(len(result), 'row' if table.by else 'zone')} to {output}")
    if outside := int((result["covered_km2"].to_numpy() == 0).sum()):
        say(f"{outside:,} of them meet no cell")


@click.command("raster")
@click.argument("source", metavar="CELLS")
@click.option("-o", "--output", required=True, type=Path, metavar="FILE", help="Ends in .tif.")
@options.overwrite_option
@_agg_option
@click.option("--like", metavar="RASTER", help="Take this raster's pixels.")
@click.option("--crs", metavar="CRS", help="The pixels' CRS. By default degrees.")
@click.option("--resolution", type=float, help="A pixel's width in that CRS. By default half a cell's.")
@cells.meaning_option
@cells.reading_options
def raster_command(
    source: str,
    output: Path,
    overwrite: bool,
    agg: tuple[str, ...],
    columns: tuple[str, ...],
    resolution: float | None,
    **given: Unpack[options.Given],
) -> None:
    """Write cells as a GeoTIFF, by their true overlaps with its pixels."""
    from ..._api.jobs.raster_job import Pixels, write_raster

    table = cells.told(cells.read(source, given).cells, columns)
    pixels = Pixels(given["like"], given["crs"], resolution)
    with progress(100, "%") as advance:
        canvas = write_raster(table, _wanted(agg), output, pixels, overwrite, lambda x: advance(100 * x))
    height, width = canvas.shape
    say(f"Wrote {width:,} by {height:,} pixels to {output}")


def _wanted(texts: tuple[str, ...]) -> dict[str, str | list[str]]:
    """A lone statistic keeps its column's name."""
    if not texts:
        raise click.UsageError(
            "Give --agg, such as count:sum for a total or mag_mean:mean for a measurement."
        )
    return {name: each[0] if len(each) == 1 else each for name, each in options.statistics(texts).items()}
