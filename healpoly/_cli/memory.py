"""What would have spared memory, among the options of the command that ran out of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable, cast

import click

from .._api.options import NEED_TALLY
from .._core.errors import HealpolyError


def explain_memory(command: click.Command) -> None:
    work = cast(Callable[..., None], command.callback)

    def explained(**given: object) -> None:
        try:
            work(**given)
        except MemoryError:
            advice = ", or ".join(_advice(str(command.name), given)) or "free some, and run again"
            raise HealpolyError(f"out of memory: {advice}") from None

    command.callback = explained


def _advice(command: str, given: Mapping[str, object]) -> list[str]:
    texts = cast("tuple[str, ...]", given.get("agg", ()))
    asked = [word.strip() for text in texts for word in text.rpartition(":")[2].lower().split(",")]
    tallied = [word for word in dict.fromkeys(asked) if word in NEED_TALLY]
    options = {
        "take larger cells": command in ("bin", "cover", "grid", "combine"),
        f"leave out {', '.join(tallied)}, for which each distinct value is kept": tallied,
        "split by fewer categories": command == "bin" and given["by"],
        "take a longer period": given.get("every") in ("hour", "day", "week", "month", "quarter"),
        "take a smaller radius": "radius" in given,
        "take larger pixels": "resolution" in given,
        "choose fewer rows with --where or --bbox": "where" in given and command not in ("bin", "index"),
    }
    return [advice for advice, applies in options.items() if applies]
