"""What a run has to say beside its result: the rows read and left out, what it assumed, what is in doubt.

A run fills one ``Report``, and each front end only shows it: Python as warnings, the command as lines, and
QGIS in its log. The sentences that several verbs need stand here, so that the three cannot differ.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from enum import Enum
from typing import Callable, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .errors import warn, warnings_to
from .hints import Hint
from .index.cells.surface_grid import SurfaceGrid
from .sizing.automatic import Size, stretch_of
from .statistics.zeros import Zeros
from .values.findings import Findings

ALARM = "WARNING: "  # a remark that starts so makes the whole result doubtful


class Tone(Enum):
    """How much a remark matters. A correct, ordinary run has nothing but facts."""

    FACT = "what was done, which Python's caller sees in the result"
    LOSS = "part of the input is not in the result, or is there in another form"
    DOUBT = "the result may not be what was meant"


class Remark(NamedTuple):
    tone: Tone
    text: str  # with hints, for the front end to word

    @property
    def is_alarm(self) -> bool:
        return self.text.startswith(ALARM)


def rows_text(count: int, noun: str = "row") -> str:
    """Spell a number of things, such as "1 row" or "1,200 cells"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


@dataclass
class RowCounts:
    """What became of an input's rows."""

    read: int = 0  # all of them
    without_coordinates: int = 0
    skipped: int = 0  # as invalid
    left_out: int = 0  # by ``where``, ``bbox`` and ``skip_zeros``
    zeros: Zeros = field(default_factory=Zeros)
    findings: Findings = field(default_factory=Findings)

    @property
    def chosen(self) -> int:
        return self.read - self.left_out

    def add(self, other: RowCounts) -> None:
        self.read += other.read
        self.without_coordinates += other.without_coordinates
        self.skipped += other.skipped
        self.left_out += other.left_out
        self.zeros.absorb(other.zeros)
        self.findings.absorb(other.findings)


class Report:
    """The remarks of one run, each once and in the order in which they were made.

    A front end that shows them while the run goes on gives ``show``, which is called with each new one.
    """

    def __init__(self, show: Callable[[Remark], None] = lambda _: None) -> None:
        self._show = show
        self._remarks: dict[Remark, None] = {}
        self._warned_of: set[Remark] = set()

    @property
    def remarks(self) -> list[Remark]:
        return list(self._remarks)

    def fact(self, text: str) -> None:
        self._add(Remark(Tone.FACT, text))

    def loss(self, text: str) -> None:
        self._add(Remark(Tone.LOSS, text))

    def doubt(self, text: str) -> None:
        self._add(Remark(Tone.DOUBT, text))

    def _add(self, remark: Remark) -> None:
        if remark not in self._remarks:
            self._remarks[remark] = None
            self._show(remark)

    def listening(self) -> AbstractContextManager[None]:
        """Take all that the code of a ``with`` block warns of for doubts, however deep it lies."""
        return warnings_to(self.doubt)

    def warn(self, *tones: Tone) -> None:
        """Warn of the remarks of these tones, by default losses and doubts. None is warned of twice."""
        for remark in self.remarks:
            if remark.tone in (tones or (Tone.LOSS, Tone.DOUBT)) and remark not in self._warned_of:
                self._warned_of.add(remark)
                warn(remark.text)

    def size(self, size: Size, with_width: bool = False) -> None:
        """Say which cells the result has. That heads the report."""
        across = f", {size.width_text} across" if with_width else ""
        heading = Remark(
            Tone.FACT, f"Grid {size.grid}, level {size.level}: cells of {size.area_text}{across}"
        )
        self._add(heading)
        self._remarks = {heading: None, **self._remarks}

    def automatic_size(self, size: Size) -> None:
        """Say how to get cells again that were chosen from the data."""
        how = Hint.SAME_CELLS(f"{size.grid} {size.level}")
        self.fact(f"The size was chosen from the data. For the same cells again: {how}")

    def stretch(self, grid: SurfaceGrid, latitudes: ArrayLike, cure: str) -> None:
        """Say if another grid would have clearly squarer cells at the data's latitudes."""
        if ratio := stretch_of(grid, latitudes):
            self.fact(f"At these latitudes the cells are about {ratio:.1f} times as long as wide: {cure}")

    def lost(self, count: int, noun: str, outcome: str) -> None:
        """Say what became of some rows or features, if there are any."""
        if count:
            self.loss(f"{rows_text(count, noun)} {outcome}")

    def zeros(self, zeros: Zeros, cure: str = str(Hint.SKIP_ZEROS)) -> None:
        """Warn of rows at exactly 0,0, if they stand apart from the others."""
        if warning := zeros.warning(cure):
            self.doubt(warning)

    def values(self, findings: Findings) -> None:
        """Say which centuries were assumed, and which values of the conditions no row has."""
        for doubt in findings.doubts():
            self.doubt(doubt)

    def uncovered(self, count: int, mode: str) -> None:
        """Say how many features got no cell in a cover of that mode."""
        if mode == "overlap":
            self.lost(count, "feature", "got no cell (they are empty)")
        else:
            self.lost(
                count,
                "feature",
                "got no cell (empty, or too small for this level: mode overlap keeps the small)",
            )

    def no_pixels(self) -> None:
        """Say that a raster has given no cell."""
        self.doubt(f"{ALARM}NO PIXEL HAS DATA, so the result is empty")

    def zones_without_cells(self, covered_km2: np.ndarray) -> None:
        """Say how many of a result's zones meet no cell. That is ordinary for some, and not for all."""
        outside = int(np.count_nonzero(covered_km2 == 0))
        if outside:
            self.fact(f"Zones outside the data: {outside:,} of them meet no cell")
        if outside and outside == len(covered_km2):
            self.doubt(
                f"{ALARM}NO ZONE MEETS A CELL, so every sum is 0 and all else is missing: check that the "
                "zones have the right CRS, and that the cells are those of their region"
            )

    def reading(self, counts: RowCounts, filters: Sequence[str], name: str = "") -> None:
        """Say which rows of a file were not used. ``filters`` are the arguments that chose among them.

        ``name`` tells the file from the others of the run.
        """
        of_file = f" of {name}" if name else ""
        if counts.skipped:
            self.loss(f"skipped {rows_text(counts.skipped, 'invalid row')}{of_file}")
        if counts.left_out:
            self._left_out(counts, filters, of_file)
        self.zeros(counts.zeros)
        if counts.read:
            self.values(counts.findings)

        if counts.chosen and counts.skipped + counts.without_coordinates >= counts.chosen:
            lon, lat, crs = map(Hint.ARGUMENT, ("lon", "lat", "crs"))
            self.doubt(
                f"{ALARM}NO ROW WAS PLACED. Of {rows_text(counts.chosen)}{of_file}, none has usable "
                f"coordinates: check the columns ({lon}, {lat}) and their CRS ({crs})"
            )
        elif 2 * counts.skipped > counts.chosen:
            self.doubt(
                f"{ALARM}MOST ROWS WERE SKIPPED. Run without {Hint.ARGUMENT('skip_invalid')} to see why"
            )

    def _left_out(self, counts: RowCounts, filters: Sequence[str], of_file: str) -> None:
        arguments = " and ".join(map(Hint.ARGUMENT, filters))
        self.fact(
            f"Left out {rows_text(counts.left_out)}{of_file} by {arguments}, and kept {counts.chosen:,}"
        )
        if counts.chosen:
            return
        cures = {
            "where": "the values' spelling and case",
            "bbox": "that the box is west, south, east and north in degrees",
            "skip_zeros": "that the right columns are taken for the coordinates",
        }
        self.doubt(
            f"{ALARM}NO ROW WAS CHOSEN. {arguments} left out all {counts.left_out:,} rows{of_file}: "
            f"check {', and '.join(cures[name] for name in filters)}"
        )
