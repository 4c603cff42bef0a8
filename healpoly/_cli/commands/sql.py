"""``healpoly sql``."""

from __future__ import annotations

from pathlib import Path

import click

from .. import options


@click.command("sql")
@click.option(
    "--dialect",
    required=True,
    type=click.Choice(["duckdb", "duckdb1", "postgres"]),
    help="The database; duckdb1 is for DuckDB before 2.0.",
)
@click.option("--grid", "grid_name", metavar="NAME", help="A rhombic grid; by default n4p2k1-WGS84.")
@click.option(
    "--prefix",
    default="healpoly",
    metavar="NAME",
    help="The start of the functions' names, by default healpoly. Give each grid its own.",
)
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write the script, instead of printing it.")
@options.overwrite_option
def sql_command(
    dialect: str, grid_name: str | None, prefix: str, output: Path | None, overwrite: bool
) -> None:
    """Print SQL functions that give the same cells in a database."""
    from ..._core.index.grid import as_grid
    from ..._sql.script import script

    text = script(as_grid(grid_name), dialect, prefix)
    if output is None:
        click.echo(text, nl=False)
        return
    from ..._io.write.staging import check_target, staged

    check_target(output, overwrite)
    with staged(output, overwrite) as path:
        path.write_text(text, "ascii")
