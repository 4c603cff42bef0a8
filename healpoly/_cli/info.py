"""``healpoly info``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from . import options

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._cells.arrays import Integers
    from .._cells.surface_grid import SurfaceGrid


@click.command("info")
@click.argument("cells", nargs=-1, metavar="[CELL]...")
@options.grid_option
@options.area_option
@options.latitude_option
def info_command(cells: tuple[str, ...], **given: Unpack[options.Given]) -> None:
    """List the levels, or tell all about some cells.

    A CELL is an id or a token.
    """
    grid, level = options.grid_and_level({**given, "level": None if given["area"] else 0})
    if cells:
        click.echo("\n\n".join(_about(grid, cell) for cell in cells))
    else:
        click.echo(_levels(grid, level if given["area"] else None))


def _levels(grid: SurfaceGrid, marked: int | None) -> str:
    from .._cells.fitting import area_text, width_text

    lines = [f"Grid {grid}", f"{'level':>5}{'cells':>28}{'area':>18}{'width':>12}"]
    for level in range(grid.max_level + 1):
        area = grid.area(level)
        line = f"{level:>5}{grid.num_cells(level):>28,}{area_text(area):>18}{width_text(area):>12}"
        lines.append(f"{line}  <" if level == marked else line)
    return "\n".join(lines)


def _about(grid: SurfaceGrid, text: str) -> str:
    from .._cells.fitting import area_text
    from .._errors import HealpolyError

    cell = int(grid.from_token(text))
    if cell == 0:
        raise HealpolyError(f"{text!r} stands for no cell")
    level = int(grid.level(cell))

    def tokens(cells: Integers) -> str:
        return " ".join(token or "-" for token in grid.to_token(cells))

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
