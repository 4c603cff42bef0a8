"""``healpoly sql``."""

from __future__ import annotations

from pathlib import Path

import click

from .. import options
from ..reporting import show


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
    from ..._api.sql import SqlRequest, run_sql

    outcome = run_sql(SqlRequest(dialect, grid_name, prefix, output, overwrite))
    if output is None:
        click.echo(outcome.result, nl=False)
    show(outcome.report)
