"""``healpoly combine``."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import cells, options

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Pairs = tuple[tuple[str, str, str], ...]


@click.command("combine")
@click.argument("sources", metavar="NAME=CELLS...", nargs=-1, required=True)
@cells.result_options
@click.option(
    "--rate", "rates", nargs=3, multiple=True, metavar="NAME OF PER", help="Add the column OF over PER."
)
@click.option(
    "--times", type=float, multiple=True, help="A factor for all rates, or one for each, such as 1000."
)
@click.option(
    "--difference", "differences", nargs=3, multiple=True, metavar="NAME A B", help="Add the column A less B."
)
@click.option("--level", type=int, help="By default the coarsest of the tables' levels.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL[:KIND]",
    help="The column that --plot draws, by default the last one added; "
    "or what a column of your own is, as in b_people:sum.",
)
@cells.reading_options
def combine_command(
    sources: tuple[str, ...],
    targets: cells.Targets,
    rates: _Pairs,
    times: tuple[float, ...],
    differences: _Pairs,
    columns: tuple[str, ...],
    **given: Unpack[options.Given],
) -> None:
    """Put files of cells side by side, with rates and differences.

    Each file's columns begin with its NAME. One file without a name keeps those that it has.

    \b
    healpoly combine fires=a.gpkg people=b.gpkg -o risk.gpkg \\
        --rate per_1000 fires_count people_population_sum --times 1000
    """
    from ..._api.combine import side_by_side

    if len(times) not in ((0, 1, len(rates)) if rates else (0,)):
        raise click.UsageError("Give --times once for all of --rate, or once for each.")
    if len(added := [name for name, _, _ in rates + differences]) > len(set(added)):
        raise click.UsageError("Give each --rate and --difference a name of its own.")
    factors = times if len(times) > 1 else (times or (1,)) * len(rates)
    paths = _named(sources)
    files = cells.read_each(paths, given)
    stated = dict(text.rsplit(":", 1) for text in columns if ":" in text)
    remarks: list[str] = []
    result = side_by_side(
        {name: file.cells for name, file in files.items()},
        {name: (of, per, factor) for (name, of, per), factor in zip(rates, factors)},
        {name: (first, second) for name, first, second in differences},
        given["level"],
        stated,
        remarks.append,
    )
    drawn = [None, *added, *(text for text in columns if ":" not in text)][-1]
    holds_formulas = all(file.holds_formulas for file in files.values())
    title = " and ".join(Path(path).name for path in paths.values())
    cells.say_written(result, remarks, targets.write(result, title, holds_formulas, drawn))


def _named(sources: tuple[str, ...]) -> dict[str, str]:
    """Give each path by its name. A folder such as year=2020 is no name."""
    paths: dict[str, str] = {}
    for text in sources:
        name, sign, path = text.partition("=")
        if not sign or not re.fullmatch(r"[\w -]+", name) or os.path.exists(text):
            name, path = "" if len(sources) == 1 else Path(text).name.partition(".")[0], text
        if name in paths:
            raise click.UsageError(
                f"Two files are named {name!r}: name them, as in a={paths[name]} b={path}."
            )
        paths[name] = path
    return paths
