"""``healpoly cover``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import progress, say, say_result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("cover")
@click.argument("features")
@options.output_options
@options.size_options
@click.option(
    "--mode",
    type=click.Choice(["center", "overlap", "within"]),
    default="center",
    help="Cells whose centre is inside (the default), that meet the feature, or that lie wholly inside.",
)
@click.option("--compact", is_flag=True, help="Write the fewest cells, of mixed levels.")
@click.option(
    "--ranges",
    is_flag=True,
    help="Write ranges of ids, low and high, for a join in a database: to .csv or .parquet.",
)
@options.edges_option
@options.input_options
def cover_command(
    features: str,
    output: Path,
    overwrite: bool,
    mode: str,
    compact: bool,
    ranges: bool,
    edges: str | None,
    **given: Unpack[options.Given],
) -> None:
    """Write the cells of polygons or lines, with their attributes."""
    from ..._api.features import no_cell_text
    from ..._api.jobs.cover_job import CoverCounts, Form, covered_tables
    from ..._api.jobs.samples import latitudes_of_features
    from ..._core.index.grid import Grid, as_rhombic_grid
    from ..._io.write.formats import CSV, PARQUET
    from ..._tables.frames import rows_text

    if ranges and compact:
        raise click.UsageError("Give only one of --compact and --ranges.")
    format = options.check_output(output, overwrite)
    if ranges and format not in (CSV, PARQUET):
        raise click.UsageError("Ranges have no geometry: with --ranges, write a .csv or .parquet.")
    form: Form = "ranges" if ranges else "compact" if compact else "cells"
    counts = CoverCounts()
    with options.open_input(features, given) as input, progress(input.size) as advance:
        grid, level = options.grid_and_level(
            given, input, lambda: latitudes_of_features(input, Grid(), edges)
        )
        tables = covered_tables(input, as_rhombic_grid(grid), level, mode, form, edges, counts, advance)
        with options.writing(output, overwrite, grid, not input.holds_formulas) as writer:
            if ranges:
                rows = writer.write(tables, record={}, kind="")
            else:
                rows = writer.write_cells(tables, {"grid": str(grid), "level": level})
            input.close()  # the output may be about to replace it
    say_result(grid, level, counts, "", f"{rows_text(rows, 'range' if ranges else 'cell')} to {output}")
    if counts.without_cell:
        say(no_cell_text(counts.without_cell, mode))
