"""``healpoly zones``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("zones")
@click.argument("source", metavar="CELLS")
@click.argument("zones")
@options.output_options
@options.carrying_option
@click.option("--keep-totals", is_flag=True, help="Give all of a cell to the zones that reach into it.")
@options.edges_option
@click.option("--zones-layer", metavar="NAME", help="The layer of ZONES, where there are several.")
@click.option("--zones-encoding", metavar="NAME", help="The code page of ZONES, such as cp1252.")
@click.option("--crs", metavar="CRS", help="The CRS of ZONES, if it states none.")
@options.meaning_option
@options.cell_options
def zones_command(
    source: str,
    zones: str,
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
    from ..._api.shared.columns import ColumnTexts
    from ..._api.zones import ZonesRequest, run_zones
    from .. import requests, words

    layers = (zones_layer,) if zones_layer else ()
    of_zones: options.Given = {"crs": given["crs"], "layers": layers, "encoding": zones_encoding}
    request = ZonesRequest(
        requests.cells_of(source, given),
        requests.scan_of(zones, of_zones, words.OF_ZONES),
        requests.statistics_of_cells(agg),
        ColumnTexts(columns),
        keep_totals,
        edges,
        requests.targets_of(given),
    )
    show(run_zones(request).report)
