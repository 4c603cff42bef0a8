"""Terms as SQL expressions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .terms import CONSTANT, Term

_OPERATORS = {
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "bitwise_and": "&",
    "bitwise_or": "|",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "=",
    "not_equal": "<>",
    "and": "AND",
    "or": "OR",
}
_SHARED = {
    **{name: f"({{0}} {sign} {{1}})" for name, sign in _OPERATORS.items()},
    "negative": "(- {0})",
    "absolute": "abs({0})",
    "floor": "floor({0})",
    "sqrt": "sqrt({0})",
    "minimum": "least({0}, {1})",
    "maximum": "greatest({0}, {1})",
    "where": "(CASE WHEN {0} THEN {1} ELSE {2} END)",
    "to_real": "{0}::float8",
    "to_whole": "trunc({0})::int8",  # a cast alone would round
    "padded": "lpad({0}::text, {1}::int4, '0')",
    "first_letters": "left({0}, {1}::int4)",
}


class Spelling(NamedTuple):
    own: Mapping[str, str]  # the patterns in which dialects differ

    def of(self, term: Term, names: Mapping[tuple, str]) -> str:
        """``names`` has the arguments, and the terms that are worked out already, by their keys."""
        if term.key in names:
            return names[term.key]
        if term.operation == CONSTANT:
            return literal(term.value)
        operands = [self.of(operand, names) for operand in term.operands]
        if term.operation == "concat":
            return f"concat({', '.join(operands)})"
        return {**_SHARED, **self.own}[term.operation].format(*operands)


def literal(value: float | str) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):  # without quotes it would be read as a decimal first
        return f"'{value!r}'::float8".replace("inf", "Infinity").replace("nan", "NaN")
    return f"({value})::int8" if value < 0 else f"{value}::int8"
