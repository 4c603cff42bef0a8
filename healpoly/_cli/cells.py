"""What the commands that take a file of cells share: its reading, and the writing and drawing of a result."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

import click

from .._core.times.periods import PERIODS
from .._io.read.stores.addresses import shown
from . import options, words
from .reporting import say, say_left_out

if TYPE_CHECKING:
    from .._core.index.cells.surface_grid import SurfaceGrid
    from .._core.index.geometry.geometries import Geometries
    from .._maps.pictures.framing import Setting
    from .._tables.cell_table import CellTable

_PAGE = ".html"
_MAP_ENDINGS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", _PAGE)
MAP_HELP = "A picture ends in .png, .pdf, .svg or .jpg, and a zoomable page in .html."

reading_options = options.together(
    click.option("--grid", "grid_name", metavar="NAME", help="The cells' grid, where the file records none."),
    click.option(
        "--by", multiple=True, metavar="COL", help="A column of categories, if it is not found unaided."
    ),
    click.option(
        "--layer", "layers", multiple=True, metavar="NAME", help="The layer, where there are several."
    ),
    options.encoding_option,
    options.decimal_option,
    options.choice_options,
    click.option("--every", type=click.Choice(PERIODS), help="Average a model's time steps by period."),
)
map_options = options.together(
    click.option("--title", metavar="TEXT", help="The map's heading. By default the input's name."),
    click.option("--outline", metavar="FILE", help="Polygons or lines, in any CRS, to draw over the cells."),
    click.option(
        "--basemap",
        metavar="streets|URL",
        help="Start a page with the street map on; or with this MapLibre style, or these {z}/{x}/{y} tiles.",
    ),
)
radius_option = click.option(
    "--radius",
    required=True,
    metavar="LENGTH",
    callback=options.parse_length,
    help="Such as 25km, 500m or 2mi.",
)

meaning_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL:KIND",
    help="What a column of your own is: sum, mean, density, min or max. May be repeated.",
)


def named_columns(cells: CellTable, texts: Iterable[str | None]) -> dict[str, str | None]:
    """Give the table's own name for each COL or COL:KIND, with its kind or None."""
    named: dict[str, str | None] = {}
    for text in filter(None, texts):
        name, colon, kind = text.rpartition(":")
        has_kind = bool(colon) and text not in cells.table.column_names
        named[cells.name_of(name if has_kind else text)] = kind.lower() if has_kind else None
    return named


def told(cells: CellTable, texts: Iterable[str]) -> CellTable:
    """Give the table with what ``meaning_option`` says of its columns."""
    named = named_columns(cells, texts)
    if bare := [name for name, kind in named.items() if not kind]:
        raise click.UsageError(f"--column {bare[0]} does not say what it is: add :sum or :mean.")
    return cells.told({name: str(kind) for name, kind in named.items()})


def chosen(cells: CellTable, text: str | None) -> tuple[CellTable, str | None]:
    """Give the column of a COL or COL:KIND, and the table that knows its kind."""
    if text is None or ":" not in text or text in cells.table.column_names:
        return cells, text
    return told(cells, [text]), next(iter(named_columns(cells, [text])))


class CellFile(NamedTuple):
    cells: CellTable
    holds_formulas: bool


def read(text: str, given: options.Given, name: str = "") -> CellFile:
    """``given`` has the values of ``reading_options``. The file is closed, so an output may replace it."""
    from .._core.errors import errors_worded
    from .._io.read.cell_files import read_cell_table

    # The CRS that a command has is that of its zones or pixels.
    with (
        errors_worded(words.OF_CELLS),
        options.open_input(text, {**given, "crs": None}, of_cells=True) as input,
    ):
        cells = read_cell_table(input, given.get("grid_name"), given.get("by", ()))
        say_left_out(input.left_out, len(cells.table), name)
        return CellFile(cells, input.holds_formulas)


def read_each(paths: Mapping[str, str], given: options.Given) -> dict[str, CellFile]:
    """Read several files as ``read`` reads one.

    A condition or a category is for those that have its column.
    """
    from .._tables.conditions import parse_conditions

    column_of = {text: parse_conditions(text)[0].column for text in given["where"]} | {
        name: name for name in given["by"]
    }
    files, found = {}, set[str]()
    for name, path in paths.items():
        own = set(column_of)
        if column_of and len(paths) > 1:
            with options.open_input(path, {**given, "where": ()}, of_cells=True) as input:
                names = {each.lower() for each in input.first.schema.names}
            own = {text for text, column in column_of.items() if column.lower() in names}
        where, by = (tuple(text for text in texts if text in own) for texts in (given["where"], given["by"]))
        files[name] = read(path, {**given, "where": where, "by": by}, name)
        found |= own
    for text in column_of.keys() - found:
        raise click.UsageError(
            f"No file has a column {column_of[text]!r}: give its name as it is in its own file."
        )
    return files


def shapes_in(text: str, grid: SurfaceGrid) -> Geometries:
    """Read the file of an option such as --within, which takes none of the reader's options."""
    from .._api.jobs.samples import geometries_in
    from .._core.errors import errors_worded
    from .._io.read.reader import Input
    from .._io.read.source import ReadOptions

    with errors_worded(words.OF_STUDY_AREA), Input(text, ReadOptions()) as input:
        return geometries_in(input, grid, None)


def result_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add -o, --plot and what goes with them. The command gets them as one argument, ``targets``."""

    @click.option("-o", "--output", type=Path, metavar="FILE", help=options.OUTPUT_HELP)
    @click.option("--plot", type=Path, metavar="FILE", help=f"Draw a map. {MAP_HELP}")
    @map_options
    @options.overwrite_option
    @functools.wraps(command)
    def with_targets(output: Path | None, plot: Path | None, overwrite: bool, **given: Any) -> None:
        targets = Targets.checked(output, plot, overwrite, given)
        command(targets=targets, **given)

    return with_targets


class Targets(NamedTuple):
    """Where a result goes."""

    output: Path | None
    plot: Path | None
    overwrite: bool
    setting: Setting  # of the map

    @classmethod
    def checked(cls, output: Path | None, plot: Path | None, overwrite: bool, given: dict) -> Targets:
        """Refuse bad targets before any work is done. The values of ``map_options`` leave ``given``."""
        from .._core.index.grid import Grid
        from .._io.write.formats import PAGE
        from .._io.write.staging import check_target
        from .._maps.pictures.framing import Setting

        title, outline, basemap = (given.pop(name, None) for name in ("title", "outline", "basemap"))
        if output is not None:
            options.check_output(output, overwrite)
        if plot is None:
            if output is None:
                raise click.UsageError("Give -o for a file of cells, --plot for a map, or both.")
            if title or outline or basemap:
                raise click.UsageError("--title, --outline and --basemap are for a map: give --plot too.")
            return cls(output, plot, overwrite, Setting())
        if plot.suffix.lower() not in _MAP_ENDINGS:
            raise click.UsageError(f"End the plot's name in {', '.join(_MAP_ENDINGS)}.")
        if plot.suffix.lower() == _PAGE:
            PAGE.require_extra()
        elif basemap:
            raise click.UsageError(f"A picture has no street map: with --basemap, end its name in {_PAGE}.")
        check_target(plot, overwrite)
        shapes = None if outline is None else shapes_in(outline, Grid())
        return cls(output, plot, overwrite, Setting.of(title, given.get("bbox"), shapes, basemap))

    def write(
        self,
        cells: CellTable,
        source: str,
        holds_formulas: bool,
        column: str | None = None,
        adds_up: bool = False,
    ) -> str:
        """Write the file and the map, both or neither, and say in words what was written.

        ``source`` and the last two arguments are for the map.
        """
        from .._io.write.staging import staged
        from .._tables.frames import rows_text

        amount, written = rows_text(len(cells.table), "row" if cells.by else "cell"), []
        with ExitStack() as outputs:
            if self.plot is not None:  # first, since a wrong column is found there
                path = outputs.enter_context(staged(self.plot, self.overwrite))
                name = "Standard input" if source == "-" else Path(shown(source)).name
                if path.suffix.lower() == _PAGE:
                    from .._maps.page.page import WebMap

                    WebMap(cells, column, self.setting, name).save(path)
                else:
                    from .._maps.pictures.maps import write_map

                    write_map(path, cells, column, self.setting, name, adds_up)
                written.append(
                    f"a map to {self.plot}" if self.output else f"a map of {amount} to {self.plot}"
                )
            if self.output is not None:
                writing = options.writing(self.output, self.overwrite, cells.grid, not holds_formulas)
                outputs.enter_context(writing).write_cells([cells.table], cells.record)
                written.insert(0, f"{amount} to {self.output}")
        return ", and ".join(written)


def say_written(cells: CellTable, remarks: list[str], written: str) -> None:
    from .reporting import grid_text

    say(grid_text(cells.grid, cells.level or 0))
    # A warning comes last, where it is not missed.
    for remark in sorted([*remarks, f"Wrote {written}"], key=lambda text: text.startswith("WARNING")):
        say(remark[0].upper() + remark[1:])
