"""Times written as ISO 8601 text, whose letters sort wrongly where offsets or spellings differ."""

from __future__ import annotations

import re

import numpy as np

from .._errors import HealpolyError

_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d+))? ?(Z|UTC|([-+])(\d\d):?(\d\d)?)?)?",
    re.ASCII,
)


def ranks_in_time(labels: np.ndarray) -> np.ndarray | None:
    """Each label's place in order of time; None unless all are such times."""
    found = []
    for label in labels:
        if not isinstance(label, str) or not (parts := _TIME.fullmatch(label.strip())):
            return None
        found.append(parts.groups(""))
    if len({bool(zone) for _, clock, _, zone, *_ in found if clock}) > 1:
        raise HealpolyError(
            "a column has times with a zone and times without, which have no order: write all alike"
        )
    try:
        local = np.array([f"{day}T{clock or '00:00'}" for day, clock, *_ in found], "datetime64[s]")
    except ValueError:  # such as a thirteenth month
        return None
    offsets = [
        int(f"{sign}1") * (int(hours or 0) * 3600 + int(minutes or 0) * 60)
        for *_, sign, hours, minutes in found
    ]
    fractions = np.array([float(f"0.{parts[2]}") for parts in found])
    return np.argsort(np.lexsort((fractions, local.astype(np.int64) - np.array(offsets, np.int64))))
