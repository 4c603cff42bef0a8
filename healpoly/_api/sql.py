"""The verb sql: functions that give the same cells in a database."""

from __future__ import annotations

from typing import NamedTuple

from .._core.index.grid import GridLike, as_grid
from .._core.report import Report
from .._io.paths import PathLike, output_path
from .._sql.script import script
from .shared.verb import verb


class SqlRequest(NamedTuple):
    dialect: str
    grid: GridLike = None
    prefix: str = "healpoly"  # of the functions' names
    output: PathLike | None = None
    overwrite: bool = False


@verb
def run_sql(request: SqlRequest, report: Report) -> str:
    """Give the script, and write it if there is a file for it."""
    text = script(as_grid(request.grid), request.dialect, request.prefix)
    if request.output is not None:
        from .._io.write.staging import staged  # which loads Arrow

        with staged(output_path(request.output), request.overwrite) as aside:
            aside.write_text(text, "ascii")
    return text
