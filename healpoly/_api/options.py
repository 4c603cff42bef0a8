"""What a front end needs to turn its users' text into a request, and a report into text. It loads quickly."""

from .._core.engine.when_to_compile import all_work_of_process
from .._core.index.cells.fitting import parse_area, parse_length
from .._core.index.geometry.shapes import Box, checked_box
from .._core.sizing.automatic import area_of_width
from .._core.sizing.request import AUTO, SizeRequest
from .._core.statistics.definitions import NEED_TALLY
from .._core.times.periods import EVERY_OR_ALL
from .._io.addresses import without_secrets

__all__ = [
    "AUTO",
    "EVERY_OR_ALL",
    "NEED_TALLY",
    "Box",
    "SizeRequest",
    "all_work_of_process",
    "area_of_width",
    "checked_box",
    "parse_area",
    "parse_length",
    "without_secrets",
]
