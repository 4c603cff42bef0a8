"""A symbol that passes for a NumPy block, so that a formula run on it leaves a record of its operations.

Nothing is reordered or simplified. A database that does the same operations on doubles gets the same bits.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal, Union

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

Kind = Literal["real", "whole", "truth", "text"]
Operand = Union["Term", float, int, bool, str]

ARGUMENT, CONSTANT = "argument", "constant"

_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
_ON_TRUTHS = {"bitwise_and": "and", "bitwise_or": "or"}
_KINDS: dict[type, Kind] = {float: "real", int: "whole", bool: "truth", str: "text"}


class Term(NDArrayOperatorsMixin):
    """An operation, by NumPy's name for it; or an argument or a constant, with its name or ``value``.

    ``==`` makes a term too, so equal terms are told by ``key``.
    """

    def __init__(self, operation: str, kind: Kind, *operands: Term, value: float | str = "") -> None:
        self.operation, self.kind, self.operands, self.value = operation, kind, operands, value
        self.key: tuple = _Key((operation, kind, repr(value), *(each.key for each in operands)))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Operand, **_: object) -> Term:
        name, terms = ufunc.__name__, [as_term(each) for each in inputs]
        if name in _ON_TRUTHS and all(term.kind == "truth" for term in terms):
            return Term(_ON_TRUTHS[name], "truth", *terms)
        terms = _alike(terms)
        return Term(name, "truth" if name in _COMPARISONS else terms[0].kind, *terms)

    def __array_function__(
        self, function: Callable[..., object], types: object, inputs: Sequence[Operand], options: object
    ) -> Term:
        if function is not np.where:
            return NotImplemented
        condition, *choices = map(as_term, inputs)
        yes, no = _alike(choices)
        return Term("where", yes.kind, condition, yes, no)

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a value: use where()")

    def astype(self, dtype: type) -> Term:
        return _converted(self, "real" if dtype is np.float64 else "whole")

    def trailing_zeros(self) -> Term:
        return Term("trailing_zeros", "whole", self)


class _Key(tuple):
    """Remembers its hash: terms share their operands, so a walk of the whole tree would be exponential."""

    def __init__(self, parts: tuple) -> None:
        self._hash = hash(parts)

    def __hash__(self) -> int:
        return self._hash


def argument(name: str, kind: Kind) -> Term:
    return Term(ARGUMENT, kind, value=name)


def as_term(value: Operand) -> Term:
    return value if isinstance(value, Term) else Term(CONSTANT, _KINDS[type(value)], value=value)


def joined(*parts: Operand) -> Term:
    """Join texts and numbers into one text."""
    return Term("concat", "text", *map(as_term, parts))


def worth_a_name(result: Term, most_repeated: int = 0) -> list[Term]:
    """Give the terms to work out once, each after those that it needs.

    A term goes without a name where writing it out at each use repeats at most so many operations.
    """
    uses: Counter[tuple] = Counter()
    in_order: list[Term] = []

    def visit(term: Term) -> None:
        uses[term.key] += 1
        if uses[term.key] == 1 and term.operands:
            for operand in term.operands:
                visit(operand)
            in_order.append(term)

    visit(result)
    named, sizes = [], Counter[tuple]()
    for term in in_order:
        size = 1 + sum(sizes[operand.key] for operand in term.operands)
        if size * (uses[term.key] - 1) > most_repeated:
            named.append(term)
        else:
            sizes[term.key] = size
    return named


def _alike(terms: Sequence[Term]) -> list[Term]:
    """Bring the terms to the kind that NumPy would bring them to."""
    kinds: tuple[Kind, ...] = ("real", "whole", "truth")
    kind = next(kind for kind in kinds if any(term.kind == kind for term in terms))
    return [_converted(term, kind) for term in terms]


def _converted(term: Term, kind: Kind) -> Term:
    if term.kind == kind:
        return term
    number = float if kind == "real" else int
    if term.operation == CONSTANT:
        return as_term(number(term.value))
    if term.kind == "truth":
        return Term("where", kind, term, as_term(number(1)), as_term(number(0)))
    return Term(f"to_{kind}", kind, term)
