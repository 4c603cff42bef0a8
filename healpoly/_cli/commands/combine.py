"""``healpoly combine``."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Pairs = tuple[tuple[str, str, str], ...]


@click.command("combine")
@click.argument("sources", metavar="NAME=CELLS...", nargs=-1, required=True)
@options.result_options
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
@options.cell_options
def combine_command(
    sources: tuple[str, ...],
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
    from ..._api.combine import CombineRequest, run_combine
    from ..._api.shared.columns import ColumnTexts
    from .. import requests

    targets = requests.targets_of(given)
    if len(times) not in ((0, 1, len(rates)) if rates else (0,)):
        raise click.UsageError("Give --times once for all of --rate, or once for each.")
    added = [name for name, _, _ in rates + differences]
    if len(added) > len(set(added)):
        raise click.UsageError("Give each --rate and --difference a name of its own.")
    factors = times if len(times) > 1 else (times or (1,)) * len(rates)
    request = CombineRequest(
        {name: requests.cells_of(path, given) for name, path in _named(sources).items()},
        rates={name: (of, per, factor) for (name, of, per), factor in zip(rates, factors)},
        differences={name: (first, second) for name, first, second in differences},
        level=given["level"],
        columns=ColumnTexts(columns),
        shares_options=True,
        targets=targets,
    )
    show(run_combine(request).report)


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
