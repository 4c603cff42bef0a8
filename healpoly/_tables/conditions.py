"""Conditions such as ``mag>=6`` and ``type=quake,blast``: a column, a comparison and values, and no more.

A value is kept as text until it meets its column, whose type says how to read it. A date stands for its whole
year, month or day. An empty value stands for a missing one. ``!=`` keeps just the rows that ``=`` does not.
"""

from __future__ import annotations

import csv
import operator
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, Union

import numpy as np

from .._core.errors import HealpolyError, UsageError
from .limits import TIME_FORMS, Span, limit_of

Where = Union[str, Iterable[str], None]

_COMPARISONS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(r'\s*(?:"([^"]*)"\s*|([^=<>"][^=<>]*?))(!=|<=|>=|==|=|<|>)(.*)', re.DOTALL)
_TIME = re.compile(
    r"(\d{4}(?:-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)?)?)(Z|[-+]\d\d:\d\d)?",
    re.ASCII,
)


class Condition(NamedTuple):
    column: str
    operator: str
    values: tuple[str, ...]  # several only for = and !=

    def __str__(self) -> str:
        return f"{self.column}{self.operator}{','.join(self.values)}"

    @property
    def is_order(self) -> bool:
        return self.operator not in ("=", "!=")

    def holds(
        self, values: np.ndarray, missing: np.ndarray | None = None, met: set[str] | None = None
    ) -> np.ndarray:
        """Test an array of any shape: numbers, truth values, datetime64, cftime's dates or words.

        NaN, NaT, None and masked values are missing, and so are those where ``missing`` is true. ``met`` gets
        the condition's values that some row fits. Text that may mean more than its spelling needs a
        ``ColumnTest``.
        """
        absent = np.ma.getmaskarray(values) | (False if missing is None else missing)
        values = np.asarray(values)
        absent = absent | (values != values)
        if values.dtype.kind == "O":
            absent = absent | np.equal(values, None) | (values == "")  # type: ignore[call-overload]
        elif values.dtype.kind in "US":
            values = values.astype(str)
            absent = absent | (values == "")
        present, found = values[~absent], np.zeros(values.shape, bool)
        for text in filter(None, self.values):
            fits = self._compared(present, text)
            found[~absent] |= fits
            if met is not None and fits.any():
                met.add(text)
        if "" in self.values:
            found |= absent
        return ~found if self.operator == "!=" else found

    def _compared(self, values: np.ndarray, text: str) -> np.ndarray:
        compare, kind = _COMPARISONS.get(self.operator, operator.eq), values.dtype.kind
        sample = values[0] if kind == "O" and len(values) else ""
        limit = limit_of(text)
        if kind == "b":
            if limit.truth is None:
                raise self.misfit("true and false", text)
            return compare(values, limit.truth)
        if kind in "iuf" or isinstance(sample, (int, float, Decimal)):
            if limit.number is None or limit.unit:
                raise self.misfit("numbers", text, ": write it without its unit" if limit.unit else "")
            exact = limit.number
            if kind == "f":
                with np.errstate(over="ignore"):  # in float32, 0.1 is another number than in float64
                    return compare(values, values.dtype.type(str(exact)))
            if kind == "O":
                return compare(values, float(exact) if isinstance(sample, float) else exact)
            return compare(values, int(exact) if abs(exact) < 2**64 and not exact % 1 else float(exact))
        if kind == "M":
            if limit.span is None:
                raise self.misfit("times", text, f": write it as {TIME_FORMS}")
            return self._compared_times(values, limit.span)
        if hasattr(sample, "isoformat"):  # a model's calendar may have a 30 February, which NumPy lacks
            if not (found := _TIME.fullmatch(text)):
                raise self.misfit("times", text, ": write it as 2020, 2020-06 or 2020-06-30")
            written = found[1].replace(" ", "T")
            return compare(np.array([each.isoformat()[: len(written)] for each in values]), written)
        if kind not in "UO" or not isinstance(sample, str):
            raise self.misfit(f"values of type {values.dtype}", text)
        return compare(values, text)

    def _compared_times(self, times: np.ndarray, span: Span) -> np.ndarray:
        if np.datetime_data(times.dtype)[0] in ("Y", "M", "W", "generic"):
            times = times.astype("datetime64[D]")
        start, stop = span.in_ticks(times.dtype)
        ticks = times.astype(np.int64)
        if self.operator in ("<", ">="):
            return _COMPARISONS[self.operator](ticks, start)
        if self.operator == ">":
            return ticks >= stop
        return ticks < stop if self.operator == "<=" else (ticks >= start) & (ticks < stop)

    def misfit(self, held: str, text: str, hint: str = "") -> HealpolyError:
        return HealpolyError(
            f"column {self.column!r} holds {held}, which cannot be compared with {text!r:.60}{hint}"
        )


def parse_conditions(where: Where) -> tuple[Condition, ...]:
    """Read one condition or several, all of which must hold."""
    if where is None:
        return ()
    is_one = isinstance(where, (str, dict)) or not isinstance(where, Iterable)
    return tuple(map(_parsed, [where] if is_one else where))


def _parsed(text: object) -> Condition:
    if isinstance(text, Condition):
        return text
    found = _CONDITION.fullmatch(text) if isinstance(text, str) and len(text) < 100_000 else None
    if not found or not (found[1] or found[2] or "").strip() or found[4].startswith(("=", "<", ">")):
        raise UsageError(
            f"{text!r:.60} is no condition: write a column, one of = != < <= > >= and a value, as 'mag>=6'"
        )
    quoted, bare, sign, rest = found.groups()
    if re.search(r"(?i)(\s(and|or)\s|[&|])[^=<>&|]{1,60}[=<>]", rest) and '"' not in rest:
        raise UsageError(
            f"{text!r:.60} joins conditions: give each by itself, and all must hold. For either value, "
            "write COL=A,B. If it is one value, put it in double quotes"
        )
    rest = rest.strip()
    quote = "'" if len(rest) > 1 and rest[0] == rest[-1] == "'" else '"'
    try:
        values = next(csv.reader([rest], skipinitialspace=True, quotechar=quote, strict=True)) or [""]
    except csv.Error:
        raise UsageError(f"in {text!r:.60}, a quote is not closed, or a line ends: mend it") from None
    condition = Condition(
        quoted or bare.strip(), "=" if sign == "==" else sign, tuple(map(str.strip, values))
    )
    if condition.is_order and (len(values) > 1 or not values[0]):
        raise UsageError(f"in {text!r:.60}, {sign} takes one value: write a number as 1250.5, without commas")
    return condition
