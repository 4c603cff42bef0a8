"""The command line's words for the hints in a message: options, where Python has arguments."""

from __future__ import annotations

import shlex

from .._hints import PYTHON, Hint, Words

# The others are spelled as their arguments.
_OPTIONS = {"columns": "--column", "layers": "--layer", "area_km2": "--area (or --width)"}

COMMAND_LINE: Words = {
    **PYTHON,
    Hint.ARGUMENT: lambda name: _OPTIONS.get(name, f"--{name.replace('_', '-')}"),
    Hint.SAY_MEANING: lambda name: (
        f"say what it is, with --column {shlex.quote(name + ':sum')} for a total "
        f"or {shlex.quote(name + ':mean')} for a measurement"
    ),
    Hint.DROP_COLUMN: lambda name: (
        f"leave it out with --drop {shlex.quote(name)}" if name else "drop that column"
    ),
    Hint.OVERWRITE: "give --overwrite",
    Hint.KEEP_TOTALS: "--keep-totals",
    Hint.CHOOSE_LAYER: "choose one with --layer",
    Hint.ALL_LAYERS: ", repeat that, or give --all-layers",
    Hint.NAME_ENCODING: "name its encoding with --encoding",
    Hint.SKIP_ROWS: "leave such rows out with --skip-invalid",
    Hint.NAME_COORDINATES: "Name them with --lon and --lat",
    Hint.NUMBER_COORDINATES: ", or its columns' positions from 1 to {0}, as in --lon 1 --lat 2",
    Hint.NAME_MISSING: lambda word: f"give --missing {shlex.quote(word)}",
    Hint.NAME_DECIMAL: "give --decimal . or --decimal ,",
}
