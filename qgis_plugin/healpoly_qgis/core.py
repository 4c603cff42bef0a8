"""All that the plugin takes from the library.

The build puts a copy of the library's core beside this file, and points these imports at it.
"""

from healpoly._core.analyses.cell_rows import Analysed
from healpoly._core.analyses.combining import combined, prefix_of, with_derived
from healpoly._core.analyses.hotspots import hotspot_columns
from healpoly._core.analyses.rollup import level_above, roll_up
from healpoly._core.analyses.smoothing import smooth_columns
from healpoly._core.analyses.study_area import OCCUPIED
from healpoly._core.colours.labels import label_of as legend_title
from healpoly._core.colours.labels import own_class
from healpoly._core.engine.checks import FARTHEST_LONGITUDE, SWAPPED_AXES
from healpoly._core.engine.settings import no_waiting
from healpoly._core.engine.staging import written_aside
from healpoly._core.errors import HealpolyError, TooManyCellsError, hinted
from healpoly._core.hints import PYTHON, Hint, worded
from healpoly._core.index.cells.fitting import area_text, length_text, parse_length, width_text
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
from healpoly._core.index.geometry.discs import one_level
from healpoly._core.index.geometry.reproject import EdgeRule, in_grid_degrees
from healpoly._core.index.geometry.shapes import Box, read_shapes
from healpoly._core.index.geometry.transforms import Transform, forgiving_at_rim, unit_vectors
from healpoly._core.index.grid import Grid, as_grid, as_rhombic_grid
from healpoly._core.index.regions.cell_set import LeafRanges
from healpoly._core.index.regions.cover import MODES, cover_each, cover_union, rows_of_spans
from healpoly._core.index.regions.ranges import total_length
from healpoly._core.index.regions.views import View, cells_in_degrees, edges_on_map, refuse_above, seam_of
from healpoly._core.metadata.placement import Vertices, rows_to_check
from healpoly._core.metadata.records import (
    GRID_COLUMN,
    KEY,
    QGIS_FORMAT_KEY,
    Evidence,
    Record,
    described_record,
    grid_of_cells,
    parse_record,
    qgis_record,
    recorded_grid,
    stated_record,
)
from healpoly._core.overlaps.features import FeatureBinner, Features
from healpoly._core.overlaps.pixel_values import Values
from healpoly._core.overlaps.pixels import PixelGrid, Window, pixel_degrees
from healpoly._core.overlaps.plane import Plane
from healpoly._core.overlaps.rasters import (
    Band,
    Legend,
    RasterBinner,
    Walk,
    checked_pixels,
    footprint_of,
    raster_plan,
)
from healpoly._core.overlaps.stored_values import (
    RANGE_KEYS,
    band_names,
    flag_legend,
    numbers_in,
    says_classes,
    stored_values,
)
from healpoly._core.overlaps.summaries import WHICH_STATISTIC, OverlapPlan, checked_overlap_agg
from healpoly._core.overlaps.transfer import COVERED, OF_ZONES, CellValues, zone_rows
from healpoly._core.sizing.areal import ideal_size_for_features, ideal_size_for_pixels
from healpoly._core.sizing.automatic import (
    IdealSize,
    PointSample,
    Size,
    area_of_width,
    ideal_size_for_points,
    same_cells_text,
    stretch_of,
    stretch_text,
)
from healpoly._core.sizing.request import Sampling, SizeRequest
from healpoly._core.statistics.accumulator import Accumulator
from healpoly._core.statistics.binning import binned_columns, with_empty_cells
from healpoly._core.statistics.column_names import category_names
from healpoly._core.statistics.columns import (
    Column,
    Labels,
    Numbers,
    as_list,
    class_name,
    join_columns,
    stored,
    take_or_missing,
    take_rows,
)
from healpoly._core.statistics.definitions import BY_OVERLAP, NEED_NUMBERS, OF_POINTS, STATISTICS, Kind
from healpoly._core.statistics.meanings import AREA, COUNT, DENSITY, LENGTH, Meaning
from healpoly._core.statistics.plan import Plan
from healpoly._core.statistics.table import NAMES_KEY, CellColumns, original_names
from healpoly._core.statistics.wide import widened
from healpoly._core.statistics.zeros import Zeros
from healpoly._core.times.dates import checked_time_format, read_column, read_times
from healpoly._core.times.periods import PERIODS, period_starts, period_text
from healpoly._core.times.time_choice import time_column_among
