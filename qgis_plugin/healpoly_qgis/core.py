"""The plugin's interface to the library. No other file of the plugin imports from there.

An algorithm reads its layers into arrays, hands them to one of the steps, and writes the table that it gets.
The checks and the words of the report are the steps' own, and so the same as in Python and the command.

The build puts a copy of the library's core beside this file, and points these imports at it.
"""

from healpoly._core.colours.labels import label_of as legend_title
from healpoly._core.colours.labels import own_class
from healpoly._core.engine.settings import no_waiting
from healpoly._core.engine.staging import written_aside
from healpoly._core.errors import HealpolyError, TooManyCellsError, in_words
from healpoly._core.formats import format_of
from healpoly._core.hints import Hint
from healpoly._core.index.cells.fitting import length_text, parse_length
from healpoly._core.index.cells.hierarchy import valid_ids
from healpoly._core.index.cells.surface_grid import (
    SurfaceGrid,
    cell_as_wkb,
    cell_of_point,
    cells_as_wkb,
    center_of_cell,
    constants_of,
    small_cell_as_wkb,
)
from healpoly._core.index.geometry.transforms import Transform, forgiving_at_rim
from healpoly._core.index.grid import Grid, as_grid
from healpoly._core.index.regions.views import View, cells_in_degrees, edges_on_map, seam_of
from healpoly._core.metadata.records import GRID_COLUMN, KEY, QGIS_FORMAT_KEY, Record
from healpoly._core.overlaps.pixel_values import Values
from healpoly._core.overlaps.pixels import PixelGrid, Window
from healpoly._core.overlaps.rasters import Legend
from healpoly._core.overlaps.stored_values import band_names
from healpoly._core.report import Remark, Report, Tone
from healpoly._core.sizing.automatic import IdealSize, PointSample, Size
from healpoly._core.sizing.request import SizeRequest
from healpoly._core.statistics.column_names import category_names
from healpoly._core.statistics.columns import Column, Labels, Numbers, class_name, join_columns
from healpoly._core.statistics.definitions import STATISTICS, Kind
from healpoly._core.statistics.meanings import Meaning
from healpoly._core.statistics.plan import Plan
from healpoly._core.statistics.table import NAMES_KEY, CellColumns
from healpoly._core.steps.analyses import Analyses, ZoneValues
from healpoly._core.steps.features import Covering, FeatureBinning, Outlines
from healpoly._core.steps.layers import StoredRecord
from healpoly._core.steps.periods import Periods
from healpoly._core.steps.points import PointBinning, refuse_off_globe
from healpoly._core.steps.rasters import BandMetadata, RasterBinning
from healpoly._core.times.periods import EVERY

__all__ = [  # noqa: RUF022 (by topic)
    # Errors, and the report that every step fills. The plugin only words and shows them.
    "HealpolyError",
    "TooManyCellsError",
    "in_words",
    "Hint",
    "Report",
    "Remark",
    "Tone",
    # The steps. Each checks and reports as the verb of its name does in Python.
    "PointBinning",
    "refuse_off_globe",
    "Plan",
    "FeatureBinning",
    "Covering",
    "Outlines",
    "RasterBinning",
    "BandMetadata",
    "Analyses",
    "ZoneValues",
    "Periods",
    "EVERY",
    # Grids, and the size of new cells.
    "Grid",
    "SurfaceGrid",
    "as_grid",
    "constants_of",
    "valid_ids",
    "cells_as_wkb",
    "Size",
    "SizeRequest",
    "IdealSize",
    "PointSample",
    "length_text",
    "parse_length",
    # Tables of cells, and what their columns mean.
    "CellColumns",
    "Column",
    "Numbers",
    "Labels",
    "join_columns",
    "class_name",
    "category_names",
    "Meaning",
    "Kind",
    "STATISTICS",
    "legend_title",
    "own_class",
    # A layer's record, and its file.
    "StoredRecord",
    "Record",
    "KEY",
    "QGIS_FORMAT_KEY",
    "NAMES_KEY",
    "GRID_COLUMN",
    "format_of",
    "written_aside",
    # A raster's pixels.
    "PixelGrid",
    "Window",
    "Values",
    "Legend",
    "band_names",
    # Cells on a map of any CRS.
    "Transform",
    "forgiving_at_rim",
    "View",
    "cells_in_degrees",
    "edges_on_map",
    "seam_of",
    # One cell at a time, for expressions, on a thread that must not wait.
    "cell_of_point",
    "center_of_cell",
    "cell_as_wkb",
    "small_cell_as_wkb",
    "no_waiting",
]
