"""``healpoly info``."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import click

from ..._io.read.stores.addresses import shown
from .. import cells, options
from ..reporting import printable

if TYPE_CHECKING:
    import pyarrow as pa
    from typing_extensions import Unpack

    from ..._core.index.cells.arrays import Integers
    from ..._core.index.cells.surface_grid import SurfaceGrid
    from ..._core.statistics.meanings import Meaning


@click.command("info")
@click.argument("subjects", nargs=-1, metavar="[CELL|FILE]...")
@options.grid_option
@options.area_option
@options.width_option
@options.latitude_option
@options.choice_options
def info_command(subjects: tuple[str, ...], **given: Unpack[options.Given]) -> None:
    """List the levels, or tell all about some cells or a file of them.

    A CELL is an id or a token.
    """
    is_sized = not options.size_request(given).is_automatic
    grid, level = options.grid_and_level({**given, "level": None if is_sized else 0})
    if not subjects:
        click.echo(_levels(grid, level if is_sized else None))
        return
    parts = [_about_file(text, given) if _names_a_file(text) else _about(grid, text) for text in subjects]
    click.echo("\n\n".join(parts))


def _names_a_file(text: str) -> bool:
    """An id or a token has only letters and digits."""
    if re.fullmatch(r"(?i)\s*([0-9]*|c[0-9]+x[0-9]*)\s*", text):
        return False
    return not text.isalnum() or os.path.exists(text)


def _about_file(text: str, given: options.Given) -> str:
    from ..._core.engine.grouping import distinct
    from ..._core.index.cells.fitting import area_text, length_text, width_text
    from ..._core.index.geometry.discs import box_round

    table = cells.read(text, {**given, "latitude": None}).cells
    grid, record, ids = table.grid, table.record, distinct(table.cells[table.cells != 0])
    levels = distinct(grid.level(ids)).tolist() or [record.get("level", 0)]
    area = grid.area(levels[-1])
    facts = {
        "file": shown(text),
        "grid": grid,
        "level": levels[0] if len(levels) == 1 else f"{levels[0]} to {levels[-1]}",
        "area": f"{area_text(area)}, {width_text(area)} wide"
        + (", at the finest" if len(levels) > 1 else ""),
        "rows": f"{len(table.table):,}",
        "cells": f"{len(ids):,}",
        "centres": "{:.6g},{:.6g},{:.6g},{:.6g} (W,S,E,N)".format(*box_round(*grid.center(ids)))
        if len(ids)
        else "",
        "categories": ", ".join(table.by),
        "smoothed": f"over {length_text(record['smoothed'])}" if "smoothed" in record else "",
        "study area": record.get("study_area", ""),
    }
    lines = [f"{name:<12}{value}" for name, value in facts.items() if value != ""]
    names = [name for name in table.table.column_names if name != "cell"]
    meanings = table.described().meanings
    width = max(map(len, names), default=0) + 2
    lines += [
        f"{'' if place else 'columns':<12}{name:<{width}}{_summary(table.array(name), meanings.get(name))}"
        for place, name in enumerate(names)
    ]
    return "\n".join(map(printable, lines))


def _summary(values: pa.Array, meaning: Meaning | None) -> str:
    import numpy as np

    from ..._core.statistics.definitions import Kind
    from ..._tables.arrow import to_numpy
    from ..._tables.values import is_number

    what = f" ({meaning.text() or 'of unknown kind'})" if meaning else ""
    if not is_number(values.type):
        return str(values.type) + (f"; {values.null_count:,} missing" if values.null_count else "") + what
    numbers = to_numpy(values)
    known = numbers[~np.isnan(numbers)]
    parts = [f"{known.min():.6g} to {known.max():.6g}"] if len(known) else []
    if meaning and meaning.kind is Kind.TOTAL:
        parts.append(f"{known.sum():,.12g} in all")
    if len(known) < len(numbers):
        parts.append(f"{len(numbers) - len(known):,} missing")
    return "; ".join(parts) + what


def _levels(grid: SurfaceGrid, marked: int | None) -> str:
    from ..._core.index.cells.fitting import area_text, width_text

    lines = [f"Grid {grid}", f"{'level':>5}{'cells':>28}{'area':>18}{'width':>12}"]
    for level in range(grid.max_level + 1):
        area = grid.area(level)
        line = f"{level:>5}{grid.num_cells(level):>28,}{area_text(area):>18}{width_text(area):>12}"
        lines.append(f"{line}  <" if level == marked else line)
    return "\n".join(lines)


def _about(grid: SurfaceGrid, text: str) -> str:
    from ..._core.errors import HealpolyError
    from ..._core.index.cells.fitting import area_text

    cell = int(grid.from_token(text))
    if cell == 0:
        raise HealpolyError(f"{text!r} stands for no cell")
    level = int(grid.level(cell))

    def tokens(ids: Integers) -> str:
        return " ".join(token or "-" for token in grid.to_token(ids))

    def point(lon: float, lat: float) -> str:
        return f"{lon:.9f}, {lat:.9f}"

    facts = {
        "id": cell,
        "token": grid.to_token(cell),
        "grid": grid,
        "level": level,
        "area": area_text(grid.area(level)),
        "centre": f"{point(*grid.center(cell))} (longitude, latitude)",
        "corners": f"\n{'':12}".join(map(point, *grid.corners(cell))),
        "parent": grid.to_token(grid.parent(cell)) if level else "-",
        "children": tokens(grid.children(cell)) if level < grid.max_level else "-",
        "neighbours": tokens(grid.neighbors(cell)),
        "id range": "{} to {}".format(*grid.id_range(cell)),
        "nested": grid.to_nested(cell),
    }
    if hasattr(grid, "to_ring"):
        facts["ring"] = grid.to_ring(cell)
    return "\n".join(f"{name:<12}{value}" for name, value in facts.items())
