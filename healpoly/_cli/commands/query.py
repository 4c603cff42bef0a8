"""``healpoly query``."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import say, say_left_out, say_result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("query")
@click.argument("indexed")
@options.output_options
@options.choice_options
@click.option(
    "--within", metavar="FILE", help="A file of polygons, in any CRS. The options below describe it."
)
@options.edges_option
@click.option("--grid", "grid_name", metavar="NAME", help="Stop unless INDEXED is on this grid.")
@options.file_options
def query_command(
    indexed: str,
    output: Path,
    overwrite: bool,
    within: str | None,
    edges: str | None,
    **given: Unpack[options.Given],
) -> None:
    """Write the rows of an indexed file that lie in a region.

    INDEXED is Parquet from healpoly index --sort.
    """
    from ..._api.jobs.cover_job import region_in
    from ..._api.jobs.index_job import with_degrees_for_geometry
    from ..._api.jobs.query import IndexedFile
    from ..._api.jobs.search import region_of
    from ..._core.metadata.records import recorded_grid
    from ..._io.read.scans import scan
    from ..._io.write.formats import CSV
    from ..._tables.frames import rows_text

    bbox, where = given.pop("bbox"), given.pop("where")  # the other options are for the file of --within
    if (bbox is None) == (within is None):
        raise click.UsageError("Give one of --bbox and --within.")
    format = options.check_output(output, overwrite)
    file = click.get_current_context().with_resource(
        closing(IndexedFile(scan(indexed, where=where, time_format=given["time_format"])))
    )
    if format != CSV:
        file.require_geometry("write a .csv")
    grid = recorded_grid(file.record, given["grid_name"])
    if within is None:
        region, skipped = region_of(grid, bbox, None, edges), 0
    else:
        with options.open_input(within, given) as input:
            region, skipped = region_in(input, grid, edges)
    tables = file.rows_in(region)
    if format == CSV:
        tables = (with_degrees_for_geometry(table, file.schema, grid) for table in tables)
    with options.writing(output, overwrite, grid) as writer:
        rows = writer.write(tables, file.record, "Point")
        file.close()  # the output may be about to replace it
    read = f"reading {file.row_groups_read:,} of {rows_text(file.row_groups, 'row group')}"
    say_result(grid, file.record["level"], None, "", f"{rows_text(rows)} to {output}, {read}")
    say_left_out(file.left_out, rows)
    if skipped:
        say(f"Skipped {rows_text(skipped, 'invalid row')} of {within}")
