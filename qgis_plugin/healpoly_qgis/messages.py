"""The library's messages, in the words of QGIS's dialogs."""

from __future__ import annotations

import re

_TOTAL_OR_MEASUREMENT = 'choose it under "Other fields that are totals", or "that are measurements"'
_REWORDINGS = {
    r"cells cannot be floats.*": (
        "cells cannot be decimal numbers, which keep too few of an id's digits: "
        "use a field of 64-bit integers, or of tokens"
    ),
    r" at position \d+": "",  # in a batch, which means nothing to the user
    r"see children\(\)": "choose a level that is no finer than its own",
    r"drop that column": 'choose the others under "Statistics to keep"',
    r"drop it, or name it as the category \(by\)": 'leave it out, or choose it under "Category"',
    r"drop that row": "filter out the features without a cell",
    r"name the cells' own grid": 'name the cells\' own grid under "Grid", in the advanced parameters',
    r"drop the geometry or coordinates": 'run "Drop geometries" and drop the fields lon and lat',
    r"raise the limit": 'raise "Refuse more cells than", in the advanced parameters',
    r"HEALPOLY_MAX_CELLS in the environment": "HEALPOLY_MAX_CELLS under Settings → Options → System",
    r"that variable in the environment": "that variable under Settings → Options → System",
    r"give \(a, f\) or one of": "give one of",
    r"bin points apart from lines and polygons": 'use "Bin points" for those',
    r"give a smaller area as within": 'choose a smaller "Study area"',
    r"name another band": "choose another band",
    r"give it with sum for a total such as people, or with mean for a measurement": _TOTAL_OR_MEASUREMENT,
    r"name those to smooth, each with sum .*": _TOTAL_OR_MEASUREMENT,
    r"give by or every too": "choose a category or a period too",
    r"of the columns lie": "of the pixels in each row lie",
    r"\bcolumn(s?)\b": r"field\1",
}


def reworded(message: object) -> str:
    text = str(message)
    for pattern, words in _REWORDINGS.items():
        text = re.sub(pattern, words, text)
    return text
