"""Where a result goes: into a file, onto a map, both, or only back to the caller."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..._core.errors import UsageError, warnings_to
from ..._core.formats import PAGE, Role, endings, format_of, has_role
from ..._core.hints import Hint
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.geometries import GeometryLike
from ..._core.index.grid import Grid
from ..._core.report import Report, rows_text
from ..._core.sizing.automatic import Size
from ..._io.paths import PathLike, output_path, place_of
from ..._io.read.scans import FileLike
from ..._io.write.staging import check_target, staged
from ..._io.write.writer import Writer, check_output, writing
from ..._tables.cell_table import CellTable
from .features import geometries_from

if TYPE_CHECKING:
    from ..._maps.pictures.framing import Setting


class MapOptions(NamedTuple):
    """What surrounds the cells of a map."""

    title: str | None = None
    bbox: Sequence[float] | None = None
    outline: GeometryLike | FileLike = None
    basemap: str | bool | None = None

    def setting(self, report: Report) -> Setting:
        """Check the options, and read the outline."""
        from ..._maps.pictures.framing import Setting

        outline = None if self.outline is None else geometries_from(self.outline, report)
        if outline is not None:
            outline = outline.on_surface(Grid())
        return Setting.of(self.title, self.bbox, outline, self.basemap)


class Targets(NamedTuple):
    """The files that a run is to write."""

    output: PathLike | None = None
    plot: PathLike | None = None
    overwrite: bool = False
    map: MapOptions = MapOptions()
    # Python warns before a file is replaced, so that a caller who makes errors of warnings keeps the old one.
    warns_first: bool = False

    @classmethod
    def of_call(cls, path: PathLike, overwrite: bool) -> Targets:
        """Give the targets of a public function that writes a file."""
        return cls(place_of(path), overwrite=overwrite, warns_first=True)


class Delivery:
    """Checks a run's targets before any work is done, and in the end writes them and reports that."""

    def __init__(self, targets: Targets, report: Report) -> None:
        self._targets = targets
        self._report = report
        self.output = None if targets.output is None else output_path(targets.output)
        self.plot = None if targets.plot is None else output_path(targets.plot)
        self.format = None if self.output is None else check_output(self.output, targets.overwrite)
        self.setting = None  # of the map
        if self.plot is not None:
            _check_map(self.plot, targets)
            self.setting = targets.map.setting(report)

    @property
    def writes(self) -> bool:
        return self.output is not None or self.plot is not None

    @contextmanager
    def writer(self, grid: SurfaceGrid, holds_formulas: bool = False) -> Iterator[Writer]:
        """Open the output, which takes its place when the block ends without an error."""
        if self.output is None:
            raise UsageError("this needs a file to write: give its path")
        overwrite = self._targets.overwrite
        with writing(self.output, overwrite, grid, self._report.loss, not holds_formulas) as writer:
            yield writer
            warn_before_replacing(self._targets, self._report)

    def say_written(self, what: str, rows_read: int | None = None) -> None:
        """Report what was written where, and how many rows went into it."""
        read = "" if rows_read is None else f"Read {rows_text(rows_read)}. "
        self._report.fact(f"{read}Wrote {what}")

    def write_cells(
        self,
        cells: CellTable,
        title: str,
        column: str | None = None,
        adds_up: bool = False,
        rows_read: int | None = None,
    ) -> None:
        """Write the file and the map that were asked for: all of them, or none.

        The map shows ``column``, and by default has the ``title``. With ``adds_up``, the counts of all
        categories make one map.
        """
        if not self.writes:
            return
        level = cells.level
        cells = cells.with_plain_dates()
        if level is not None:
            cells = cells._replace(record={**cells.record, "level": level})
        with ExitStack() as outputs:
            if self.plot and self.setting:  # first, since a wrong column is found there
                aside = outputs.enter_context(staged(self.plot, self._targets.overwrite))
                _draw(aside, cells.for_maps(), column, self.setting, title, adds_up)
            if self.output is not None:
                writer = outputs.enter_context(self.writer(cells.grid, cells.holds_formulas))
                writer.write_cells([cells.table], cells.record)

        self._report.size(Size(cells.grid, level or 0))
        amount = rows_text(len(cells.table), "row" if cells.by else "cell")
        if self.output is None:
            self.say_written(f"a map of {amount} to {self.plot}", rows_read)
        elif self.plot is None:
            self.say_written(f"{amount} to {self.output}", rows_read)
        else:
            self.say_written(f"{amount} to {self.output}, and a map to {self.plot}", rows_read)


def warn_before_replacing(targets: Targets, report: Report) -> None:
    """Give Python's warnings now, if the targets ask for that: the file is written, but not yet in place."""
    if targets.warns_first:
        with warnings_to(None):
            report.warn()


def _check_map(path: Path, targets: Targets) -> None:
    if not has_role(path, Role.MAP):
        raise UsageError(f"End the plot's name in {', '.join(endings(Role.MAP))}.")
    if format_of(path) == PAGE:
        PAGE.require_extra()
    elif targets.map.basemap:
        raise UsageError(
            f"A picture has no street map: with {Hint.ARGUMENT('basemap')}, end its name in .html."
        )
    check_target(path, targets.overwrite)


def _draw(
    path: Path, cells: CellTable, column: str | None, setting: Setting, title: str, adds_up: bool
) -> None:
    """Each kind of map loads its own libraries, which take long."""
    if format_of(path) == PAGE:
        from ..._maps.page.page import WebMap

        WebMap(cells, column, setting, title).save(path)
    else:
        from ..._maps.pictures.maps import write_map

        write_map(path, cells, column, setting, title, adds_up)
