"""The one way into info, and what it tells of grids and of single cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..._core.errors import HealpolyError
from ..._core.index.cells.arrays import Integers
from ..._core.index.cells.fitting import area_text, width_text
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.report import Report
from ..._core.sizing.request import SizeRequest
from ..shared.verb import verb

if TYPE_CHECKING:
    from ..._io.read.scans import Scan


class InfoRequest(NamedTuple):
    subjects: Sequence[str | Scan]  # ids and tokens as text, and files; none for the list of levels
    size: SizeRequest  # it names the grid, and marks a level in that list


@verb
def run_info(request: InfoRequest, report: Report) -> list[str]:
    """Give the lines to show."""
    size = request.size
    grid, level = (size._replace(level=0) if size.is_automatic else size).resolved(None)
    if not request.subjects:
        return _levels(grid, None if size.is_automatic else level).splitlines()
    lines: list[str] = []
    for subject in request.subjects:
        if isinstance(subject, str):
            lines += _about(grid, subject).splitlines()
        else:
            from .files import about_file  # which loads Arrow

            lines += about_file(subject, size.grid, report)
        lines.append("")
    return lines[:-1]


def _levels(grid: SurfaceGrid, marked: int | None) -> str:
    lines = [f"Grid {grid}", f"{'level':>5}{'cells':>28}{'area':>18}{'width':>12}"]
    for level in range(grid.max_level + 1):
        area = grid.area(level)
        line = f"{level:>5}{grid.num_cells(level):>28,}{area_text(area):>18}{width_text(area):>12}"
        lines.append(f"{line}  <" if level == marked else line)
    return "\n".join(lines)


def _about(grid: SurfaceGrid, text: str) -> str:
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
