"""The command line's words for the hints in a message: options, where Python has arguments."""

from __future__ import annotations

import shlex

from .._core.hints import PYTHON, Hint, Words

# The others are spelled as their arguments.
_OPTIONS = {"columns": "--column", "layers": "--layer", "types": "--type", "area_km2": "--area (or --width)"}


def _option(argument: str) -> str:
    return _OPTIONS.get(argument, f"--{argument.replace('_', '-')}")


def _area(km2: float) -> str:
    return f"{km2:.10g}km2" if km2 >= 0.1 else f"{km2 * 1e6:.10g}m2"


COMMAND_LINE: Words = {
    **PYTHON,
    Hint.ARGUMENT: _option,
    Hint.SAY_MEANING: lambda name: (
        f"say what it is, with --column {shlex.quote(name + ':sum')} for a total "
        f"or {shlex.quote(name + ':mean')} for a measurement"
    ),
    Hint.DROP_COLUMN: lambda name: (
        f"leave it out with --drop {shlex.quote(name)}" if name else "drop that column"
    ),
    Hint.NAME_CATEGORY: ", name their category with --by",
    Hint.OVERWRITE: "give --overwrite",
    Hint.KEEP_TOTALS: "--keep-totals",
    Hint.NO_CELL: "no cell",
    Hint.SAME_CELLS: lambda size: "--grid {} --level {}".format(*size.split()),
    Hint.SQUARER_CELLS: lambda km2: f"give --area {_area(float(km2))} --latitude auto as the size",
    Hint.ROLLUP: "healpoly rollup",
    Hint.CARRY_TOTAL: lambda name: f"--agg {shlex.quote(name + ':sum')}",
    Hint.READ_WITH: _option,
    Hint.WITHIN_OCCUPIED: "--within occupied",
    Hint.CHOOSE_LAYER: "choose one with --layer",
    Hint.ALL_LAYERS: ", repeat that, or give --all-layers",
    Hint.NAME_ENCODING: "name its encoding with --encoding",
    Hint.SKIP_ROWS: "leave such rows out with --skip-invalid",
    Hint.SKIP_ZEROS: "leave them out with --skip-zeros",
    Hint.NAME_COORDINATES: "Name them with --lon and --lat",
    Hint.NAME_PAIR: ", or one that holds both with --lat-lon or --lon-lat",
    Hint.NUMBER_COORDINATES: ", or its columns' positions from 1 to {0}, as in --lon 1 --lat 2",
    Hint.NAME_MISSING: lambda word: f"give --missing {shlex.quote(word)}",
    Hint.NAME_DECIMAL: "give --decimal . or --decimal ,",
    Hint.AS_TEXT: lambda name: f"give --type {shlex.quote(name + ':text')}",
    Hint.PIN_TYPE: lambda name: f"--type {shlex.quote(name + ':text')}",
    Hint.TIME_FORMAT: lambda text: f"--time-format {shlex.quote(text)}",
    Hint.USE_SHAPES: "split multi-points, or give lines and polygons alone to healpoly bin or healpoly cover",
    Hint.WRITE_INDEX: "healpoly index --sort -o NAME.parquet",
}

# A file of cells, of zones or of a study area has fewer options than the main input of ``bin``.
OF_CELLS: Words = {
    Hint.ALL_LAYERS: "",
    Hint.SKIP_ROWS: "mend or remove that row",
    Hint.NAME_COORDINATES: "Put its shapes in a column named WKT",
    Hint.NAME_PAIR: "",
    Hint.NUMBER_COORDINATES: "",
    Hint.NAME_MISSING: "empty that field",
}
OF_STUDY_AREA: Words = {
    **OF_CELLS,
    Hint.CHOOSE_LAYER: "save the one that is meant as a file of its own",
    Hint.NAME_ENCODING: "save it as UTF-8",
    Hint.NAME_DECIMAL: "write its numbers without marks for thousands",
}
OF_ZONES: Words = {
    **OF_STUDY_AREA,
    Hint.CHOOSE_LAYER: "choose one with --zones-layer",
    Hint.NAME_ENCODING: "name its encoding with --zones-encoding",
}
