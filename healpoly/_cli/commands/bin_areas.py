"""``healpoly bin``, where the input is rasters, polygons or lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NamedTuple

import click

from .. import cells, options
from ..reporting import progress, say, say_result

if TYPE_CHECKING:
    import pyarrow as pa

    from ..._grids.grids import Grid
    from ..._grids.sizing import Wanted
    from ..._reading.points import RowCounts
    from ..._reading.reader import Input
    from ..._reading.stores.objects import StoredObject

_PERCENT = 100


class Request(NamedTuple):
    source: str
    targets: cells.Targets
    agg: tuple[str, ...]
    column: str | None
    given: options.Given

    def size(self, input: Input | None, wanted: Callable[[Grid], Wanted]) -> tuple[Grid, int]:
        return options.size_request(self.given).rhombic(wanted, input.record.get("grid") if input else None)

    def finish(
        self, table: pa.Table, grid: Grid, level: int, counts: RowCounts | None, formulas: bool
    ) -> None:
        from ..._grids.sizing import Size, same_cells_text
        from ..._tables.cell_table import CellTable
        from ..._tables.kinds import record_of

        result = CellTable(table, grid, record_of(table), had_geometry=False)
        written = self.targets.write(result, self.source, formulas, self.column)
        say_result(grid, level, counts, "went into no cell", written)
        if not len(table) and not counts:
            say("WARNING: NO PIXEL HAS DATA")
        if options.size_request(self.given).needs_survey:
            say(same_cells_text(Size(grid, level)))


def bin_rasters(request: Request, paths: Sequence[Path | StoredObject], scheduler: str | None) -> None:
    from ..._jobs import raster_job
    from ..._rasters.opening import tiles_of

    bare = [text for text in request.agg if ":" not in text]
    if bare and len(bare) < len(request.agg):
        raise click.UsageError("Name a band in every --agg, as in band1:mean, or in none.")
    agg = [each.strip().lower() for text in bare for each in text.split(",")] or options.statistics(
        request.agg
    )
    tiles = tiles_of(list(paths), request.given["crs"], agg)
    grid, level = request.size(None, lambda known: raster_job.wanted_for_tiles(tiles, known))
    with progress(_PERCENT, "%") as advance:
        if scheduler:
            from ..._jobs.cluster import bin_tiles_on_cluster

            binner = bin_tiles_on_cluster(tiles, grid, level, agg, lambda x: advance(x * _PERCENT), scheduler)
        else:
            binner = raster_job.bin_tiles(tiles, grid, level, agg, lambda x: advance(x * _PERCENT))
    request.finish(raster_job.binned_table(binner), grid, level, None, formulas=False)


def bin_shapes(request: Request, input: Input, edges: str | None) -> None:
    from ..._jobs.feature_job import bin_feature_files, wanted_for_input
    from ..._overlaps.summaries import SpreadPlan, checked_spread_agg
    from ..._reading.points import RowCounts

    agg, counts = checked_spread_agg(options.statistics(request.agg)), RowCounts()
    with input.again() as fresh, progress(input.size) as advance:
        grid, level = request.size(fresh, lambda known: wanted_for_input(fresh, known, edges))
        plan = SpreadPlan(grid, level, agg, tuple(dict.fromkeys(request.given["by"])))
        table, formulas = bin_feature_files(fresh, plan, edges, counts, advance), fresh.holds_formulas
    input.close()  # the output may be about to replace it
    request.finish(table, grid, level, counts, formulas)


def refuse_options(values: Mapping[str, object], kind: str) -> None:
    for name in (name for name, value in values.items() if value):
        flag = "layer" if name == "layers" else name.replace("_", "-")
        raise click.UsageError(f"--{flag} does not apply to {kind}: leave it out.")
