"""All that the plugin takes from the library.

The build makes this a package, with a copy of the NumPy-only layers inside, and points these imports at it.
"""

from healpoly._cells.fitting import area_text, length_text, parse_length, width_text
from healpoly._cells.hierarchy import valid_ids
from healpoly._cells.surface_grid import (
    SurfaceGrid,
    cell_as_wkb,
    cell_of_point,
    cells_as_wkb,
    center_of_cell,
    constants_of,
    small_cell_as_wkb,
)
from healpoly._engine.checks import FARTHEST_LONGITUDE, SWAPPED_AXES
from healpoly._engine.settings import no_waiting
from healpoly._engine.staging import written_aside
from healpoly._errors import HealpolyError, TooManyCellsError, hinted
from healpoly._geometry.discs import one_level
from healpoly._geometry.reproject import EdgeRule, in_grid_degrees
from healpoly._geometry.shapes import Box, read_shapes
from healpoly._geometry.transforms import Transform, forgiving_at_rim, unit_vectors
from healpoly._grids.areal_sizing import ideal_size_for_features, ideal_size_for_pixels
from healpoly._grids.grids import Grid, as_grid, as_rhombic_grid
from healpoly._grids.placement import Vertices, rows_to_check
from healpoly._grids.records import (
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
from healpoly._grids.size_request import Sampling, SizeRequest
from healpoly._grids.sizing import (
    IdealSize,
    PointSample,
    Size,
    area_of_width,
    ideal_size_for_points,
    same_cells_text,
    stretch_of,
    stretch_text,
)
from healpoly._hints import PYTHON, Hint, worded
from healpoly._overlaps.features import FeatureBinner, Features
from healpoly._overlaps.pixel_values import Values
from healpoly._overlaps.pixels import PixelGrid, Window, pixel_degrees
from healpoly._overlaps.plane import Plane
from healpoly._overlaps.rasters import (
    Band,
    Legend,
    RasterBinner,
    Walk,
    checked_pixels,
    footprint_of,
    raster_plan,
)
from healpoly._overlaps.stored_values import (
    RANGE_KEYS,
    band_names,
    flag_legend,
    numbers_in,
    says_classes,
    stored_values,
)
from healpoly._overlaps.summaries import WHICH_STATISTIC, OverlapPlan, checked_overlap_agg
from healpoly._overlaps.transfer import COVERED, OF_ZONES, CellValues, zone_rows
from healpoly._regions.cell_set import LeafRanges
from healpoly._regions.cover import MODES, cover_each, cover_union, rows_of_spans
from healpoly._regions.ranges import total_length
from healpoly._regions.views import View, cells_in_degrees, edges_on_map, refuse_above, seam_of
from healpoly._statistics.accumulator import Accumulator
from healpoly._statistics.binning import binned_columns, with_empty_cells
from healpoly._statistics.cell_rows import Analysed
from healpoly._statistics.column_names import category_names
from healpoly._statistics.columns import (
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
from healpoly._statistics.combining import combined, prefix_of, with_derived
from healpoly._statistics.dates import checked_time_format, read_column, read_times
from healpoly._statistics.definitions import BY_OVERLAP, NEED_NUMBERS, OF_POINTS, STATISTICS, Kind
from healpoly._statistics.hotspots import hotspot_columns
from healpoly._statistics.labels import label_of as legend_title
from healpoly._statistics.labels import own_class
from healpoly._statistics.meanings import AREA, COUNT, DENSITY, LENGTH, Meaning
from healpoly._statistics.periods import PERIODS, period_starts, period_text
from healpoly._statistics.plan import Plan
from healpoly._statistics.rollup import level_above, roll_up
from healpoly._statistics.smoothing import smooth_columns
from healpoly._statistics.study_area import OCCUPIED
from healpoly._statistics.table import NAMES_KEY, CellColumns, original_names
from healpoly._statistics.time_choice import time_column_among
from healpoly._statistics.wide import widened
from healpoly._statistics.zeros import Zeros
