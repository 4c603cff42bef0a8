"""``healpoly grid``."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..._core.index.regions.boxes import cells_in_box
from .. import options
from ..reporting import progress, say_result

if TYPE_CHECKING:
    from typing_extensions import Unpack


_CELLS_PER_STEP = 1 << 16


@click.command("grid")
@options.output_options
@options.size_options
@options.box_option
def grid_command(output: Path, overwrite: bool, **given: Unpack[options.Given]) -> None:
    """Write the cells that meet a box, or all cells."""
    import pyarrow as pa

    from ..._tables.frames import rows_text

    options.check_output(output, overwrite)
    bbox = given["bbox"]
    grid, level = options.grid_and_level(given, None, (lambda: bbox[1::2]) if bbox else None)
    cells = cells_in_box(grid, bbox, level) if bbox else grid.all_cells(level)
    with options.writing(output, overwrite, grid) as writer, progress(len(cells), " cells") as advance:

        def tables() -> Iterator[pa.Table]:
            for start in range(0, len(cells), _CELLS_PER_STEP):
                yield (table := pa.table({"cell": cells[start : start + _CELLS_PER_STEP]}))
                advance(len(table))

        writer.write_cells(tables(), {"grid": str(grid), "level": level})
    say_result(grid, level, None, "", f"{rows_text(len(cells), 'cell')} to {output}")
