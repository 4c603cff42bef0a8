"""``healpoly bin``, where the input is rasters, polygons or lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from .. import cells, options
from ..reporting import progress, say, say_result

if TYPE_CHECKING:
    import pyarrow as pa

    from ..._core.sizing.request import SizeRequest
    from ..._io.read.points import RowCounts
    from ..._io.read.reader import Input
    from ..._io.read.stores.objects import StoredObject
    from ..._tables.cell_table import CellTable

_PERCENT = 100


class Request(NamedTuple):
    source: str
    targets: cells.Targets
    agg: tuple[str, ...]
    column: str | None
    size: SizeRequest
    given: options.Given

    def finish(
        self, table: pa.Table, counts: RowCounts | None, formulas: bool, adds_up: bool = False
    ) -> CellTable:
        from ..._core.index.grid import as_grid
        from ..._core.sizing.automatic import Size, same_cells_text
        from ..._tables.cell_table import CellTable
        from ..._tables.kinds import record_of

        record = record_of(table)
        size = Size(as_grid(record["grid"]), record["level"])
        result = CellTable(table, size.grid, record, had_geometry=False).with_plain_dates()
        written = self.targets.write(result, self.source, formulas, self.column, adds_up)
        say_result(*size, counts, "went into no cell", written)
        if not len(table) and not counts:
            say("WARNING: NO PIXEL HAS DATA")
        if self.size.needs_sample:
            say(same_cells_text(size))
        return result


def bin_rasters(
    request: Request, paths: Sequence[Path | StoredObject], every: str | None, scheduler: str | None
) -> None:
    from ..._api.jobs import raster_job
    from ..._core.index.geometry.shapes import in_box
    from ..._io.cf.steps import Choice
    from ..._io.rasters.opening import tiles_of

    bare = [text for text in request.agg if ":" not in text]
    if bare and len(bare) < len(request.agg):
        raise click.UsageError("Name a band in every --agg, as in band1:mean, or in none.")
    agg = [each.strip().lower() for text in bare for each in text.split(",")] or options.statistics(
        request.agg
    )
    choice = Choice.of(request.given["where"], request.given["missing"], every)
    tiles = tiles_of(list(paths), request.given["crs"], agg, choice)
    grid, level = request.size.rhombic(lambda known: raster_job.ideal_size_for_tiles(tiles, known))
    binner = raster_job.binner_for(tiles[0], grid, level, agg)
    with progress(_PERCENT, "%") as advance:
        if scheduler:
            from ..._api.jobs.cluster import bin_tiles_on_cluster

            binner = bin_tiles_on_cluster(tiles, binner, lambda x: advance(x * _PERCENT), scheduler)
        else:
            binner = raster_job.bin_tiles(tiles, binner, lambda x: advance(x * _PERCENT))
    table = raster_job.binned_table(binner)
    if box := request.given["bbox"]:  # as in a file of cells, the centres decide
        lon, lat = grid.center(table["cell"].to_numpy())
        table = table.filter(in_box(lon, lat, box))
    request.finish(table, None, formulas=False)


def bin_shapes(request: Request, input: Input, edges: str | None) -> None:
    from ..._api.jobs.binning_runs import bin_shape_files

    agg = options.statistics(request.agg)
    with input.again() as fresh, progress(input.size) as advance:
        table, counts = bin_shape_files(fresh, request.size, agg, request.given["by"], edges, advance)
        formulas = fresh.holds_formulas
    input.close()  # the output may be about to replace it
    request.finish(table, counts, formulas)


def refuse_options(values: Mapping[str, object], kind: str) -> None:
    for name in (name for name, value in values.items() if value):
        flag = "layer" if name == "layers" else name.replace("_", "-")
        raise click.UsageError(f"--{flag} does not apply to {kind}: leave it out.")
