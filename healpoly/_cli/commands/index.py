"""``healpoly index``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import progress, say_result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("index")
@click.argument("points")
@options.output_options
@options.size_options
@click.option(
    "--sort", is_flag=True, help="Order the rows by cell. As .parquet, that is what healpoly query reads."
)
@click.option(
    "--column", default="cell", metavar="NAME", help="The new column, such as origin. By default cell."
)
@options.input_options
def index_command(
    points: str,
    output: Path,
    overwrite: bool,
    sort: bool,
    column: str,
    **given: Unpack[options.Given],
) -> None:
    """Add each point's cell as a column.

    POINTS is a file, a folder, a quoted glob, or - for standard input.
    """
    from ..._api.jobs.index_job import write_indexed
    from ..._api.jobs.samples import sample_points
    from ..._core.engine.when_to_compile import all_work_of_process
    from ..._core.index.grid import Grid
    from ..._io.read.points import RowCounts
    from ..._tables.frames import rows_text

    options.check_output(output, overwrite)
    counts = RowCounts()
    with options.open_input(points, given, for_points=True) as input, progress(input.size) as advance:
        grid, level = options.grid_and_level(
            given, input, lambda: sample_points(input, Grid(), lambda _: None).lat
        )
        with (
            options.writing(output, overwrite, grid, not input.holds_formulas) as writer,
            all_work_of_process(input.rough_row_count() * (3 if sort else 1)),  # a row is sorted twice
        ):
            rows = write_indexed(input, level, sort, writer, counts, advance, column)
    say_result(grid, level, counts, "got no cell", f"{rows_text(rows)} to {output}")
