"""From the values of the options to the parts of a verb's request.

A command imports this module only when it runs, since the verbs' own modules are slow to load.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import click

from .._api.scan import scan
from .._api.shared.cells import CellInput
from .._api.shared.sizes import WantedSize
from .._api.shared.targets import MapOptions, Targets
from .._core.hints import Words
from .options import Given, area_of
from .words import OF_CELLS, OF_STUDY_AREA

if TYPE_CHECKING:
    from .._api.scan import Scan


def scan_of(path: str, given: Given, words: Words | None = None) -> Scan:
    """Give a file with those of the reader's options that are among ``given``.

    ``words`` are for the errors of a file that has fewer options than the main input of bin.
    """
    stated = {name: value for name, value in given.items() if name in (scan.__kwdefaults__ or ())}
    source = scan(path, layer=given.get("layers"), **cast(dict, stated))
    return replace(source, words=words or {})


def side_file(path: str | None) -> Scan | None:
    """Give the file of an option such as --like or --outline, which takes none of the reader's options."""
    return None if path is None else scan_of(path, {}, OF_STUDY_AREA)


def cells_of(path: str, given: Given) -> CellInput:
    """Give a file of cells, from the values of ``cell_options``."""
    # The CRS that such a command has is that of its zones or pixels.
    source = scan_of(path, {**given, "crs": None}, OF_CELLS)
    return CellInput(source, given.get("grid_name"), given.get("by") or None)


def size_of(given: Given) -> WantedSize:
    """Give the size, from the values of ``size_options``."""
    return WantedSize(
        given.get("level"),
        area_of(given),
        given["grid_name"],
        given["latitude"],
        side_file(given.get("like")),
    )


def targets_of(given: Given) -> Targets:
    """Give the files to write, from the values of ``result_options`` or of ``output_options``."""
    output, plot = given.get("output"), given.get("plot")
    title, outline, basemap = given.get("title"), given.get("outline"), given.get("basemap")
    if plot is None and output is None:
        raise click.UsageError("Give -o for a file of cells, --plot for a map, or both.")
    if plot is None and (title or outline or basemap):
        raise click.UsageError("--title, --outline and --basemap are for a map: give --plot too.")
    map_options = MapOptions(title, given.get("bbox"), side_file(outline), basemap)
    return Targets(output, plot, given["overwrite"], map_options)


def statistics_of(texts: Sequence[str]) -> dict[str, list[str]]:
    """Give the statistics by column, from texts such as mag:mean,max."""
    by_column: dict[str, list[str]] = {}
    for text in texts:
        name, colon, statistics = text.rpartition(":")
        if not colon:
            raise click.UsageError(f"--agg {text!r} needs a column and a statistic, as in mag:mean,max.")
        by_column.setdefault(name, []).extend(words_of(statistics))
    return by_column


def words_of(text: str) -> list[str]:
    """Split a list of statistics at its commas."""
    return [word.strip().lower() for word in text.split(",")]


def statistics_of_cells(texts: Sequence[str]) -> dict[str, str | list[str]]:
    """Give the statistics for zones or pixels, where a lone one keeps its column's name."""
    if not texts:
        raise click.UsageError(
            "Give --agg, such as count:sum for a total or mag_mean:mean for a measurement."
        )
    return {name: asked[0] if len(asked) == 1 else asked for name, asked in statistics_of(texts).items()}
