"""QGIS's words for the hints in a message: the labels of its dialogs, where Python has arguments."""

from __future__ import annotations

import re
from typing import Callable

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition

from .core import Hint, in_words

TOTALS, MEASUREMENTS = "Other fields that are totals", "Other fields that are measurements"
NEEDS_COMMAND = (
    "An uneven, curvilinear or unstructured grid, or a swath, needs the command line: healpoly bin"
)
_PARAMETERS = {"area_km2": "AREA", "column": "FIELD"}  # the others are spelled as their arguments
_WORDS: dict[Hint, str | Callable[[str], str]] = {
    Hint.COLUMN: "field",
    Hint.POSITION: "",  # in a batch, which means nothing to the user
    Hint.DROP_ROW: "filter that feature out",
    Hint.DROP_COLUMN: 'choose the others under "Statistics to keep" in "Roll up"',
    Hint.TIME_FORMAT: '{0} under "Format of times", in the advanced parameters',
    Hint.DROP_PLACES: 'run "Drop geometries" and drop the fields lon and lat',
    Hint.SAY_MEANING: f'choose it under "{TOTALS}" or "{MEASUREMENTS}", in the advanced parameters',
    Hint.WITHIN_OCCUPIED: 'tick "Only the occupied cells"',
    Hint.NAME_MISSING: "set {0!r} to NULL, in the field calculator",
    Hint.NAME_DECIMAL: "make a field of numbers from it, in the field calculator",
    Hint.AS_TEXT: 'use "Statistics by categories"',
    Hint.KEEP_TOTALS: 'ticking "Keep totals"',
    Hint.EXACT_IDS: "Use a field of 64-bit integers, or of tokens",
    Hint.FINER_CELLS: "choose a level that is no finer than its own",
    Hint.OWN_ELLIPSOID: "",
    Hint.ENVIRONMENT: "under Settings → Options → System",
    Hint.LIMIT: '"Refuse more cells than", in the advanced parameters',
    Hint.SKIP_ZEROS: 'leave them out with "Extract by expression": $x != 0 OR $y != 0',
    Hint.SAME_CELLS: lambda size: "level {1}, and {0} as the advanced parameter Grid".format(*size.split()),
    Hint.ROLLUP: '"Roll up"',
    Hint.CARRY_TOTAL: "the sum of {0} as a statistic",
    Hint.OTHER_GRIDS: NEEDS_COMMAND,
    Hint.POINTS_APART: 'use "Bin points" for those',
}


def in_qgis_words(message: object, algorithm: QgsProcessingAlgorithm | None = None) -> str:
    """An argument is called by the label that it has in the algorithm's dialog."""

    def label(argument: str) -> str:
        parameter = algorithm and algorithm.parameterDefinition(_PARAMETERS.get(argument, argument.upper()))
        if not parameter:
            return '"Same cells as layer"' if argument == "like" else f"the {argument}"
        is_advanced = parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
        title = re.split(r"[,:]| \(", parameter.description())[0]
        return f'the advanced parameter "{title}"' if is_advanced else f'"{title}"'

    return in_words(message, {**_WORDS, Hint.ARGUMENT: label})
