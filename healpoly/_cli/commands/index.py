"""``healpoly index``."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import progress, say, say_result

if TYPE_CHECKING:
    import pyarrow as pa
    from typing_extensions import Unpack


@click.command("index")
@click.argument("points")
@options.output_options
@options.size_options
@click.option(
    "--sort", is_flag=True, help="Order the rows by cell. As .parquet, that is what healpoly query reads."
)
@options.input_options
def index_command(
    points: str,
    output: Path,
    overwrite: bool,
    sort: bool,
    **given: Unpack[options.Given],
) -> None:
    """Add each point's cell as a column.

    POINTS is a file, a folder, a quoted glob, or - for standard input.
    """
    from ..._engine.when_to_compile import all_work_of_process
    from ..._grids.grids import Grid
    from ..._jobs.index_job import indexed_tables, with_pairs_as_wkb
    from ..._jobs.surveys import sample_points
    from ..._reading.points import RowCounts
    from ..._tables.frames import rows_text
    from ..._writing.categories import with_plain_categories
    from ..._writing.formats import CSV
    from ..._writing.number_columns import with_number_columns
    from ..._writing.sorting import FORMAT_VERSION, sorted_by_cell

    format, counts = options.check_output(output, overwrite), RowCounts()
    with options.open_input(points, given, for_points=True) as input, progress(input.size) as advance:
        grid, level = options.grid_and_level(
            given, input, lambda: sample_points(input, Grid(), lambda _: None).lat
        )
        record = {"grid": str(grid), "level": level, "format": FORMAT_VERSION, "sorted": sort}
        # Each step holds scratch files open, and Windows clears those away only once they are closed.
        with (
            options.writing(output, overwrite, grid, not input.holds_formulas) as writer,
            all_work_of_process(input.rough_row_count()),
            ExitStack() as steps,
        ):
            indexed = indexed_tables(input, grid, level, format, counts, advance, as_pairs=sort)
            tables: Iterable[pa.Table] = steps.enter_context(closing(indexed))
            if input.first.all_text and format != CSV:
                tables = steps.enter_context(
                    closing(with_number_columns(tables, writer.path.parent / "typing"))
                )
            if sort:
                tables = with_plain_categories(tables, say)
                tables = steps.enter_context(closing(sorted_by_cell(tables, writer.path.parent / "sorting")))
                tables = map(with_pairs_as_wkb, tables)
            rows = writer.write(tables, record, "Point")
            input.close()  # the output may be about to replace it
    say_result(grid, level, counts, "got no cell", f"{rows_text(rows)} to {output}")
