"""A function as a DuckDB macro.

A macro has no variables. Written out in full, a formula would grow exponentially, and a subquery would
cost a join. So the arguments go into a struct, which a chain of lambdas turns, step by step, into the
values that are still needed. Lambdas within lambdas would take exponential time to bind.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from .functions import Function
from .spelling import Spelling, literal
from .terms import Term, worth_a_name

_SPELLING = Spelling(
    {
        "left_shift": "({0} * (1::int8 << {1}))",  # a product's test for overflow is the quicker
        "right_shift": "({0} >> {1})",
        "floor_divide": "({0} // {1})",
        "trailing_zeros": "bit_count(({0} & - {0}) - 1)::int8",
    }
)
_MOST_REPEATED = 1  # operations; a step of its own costs more
_GIVEN, _ROW = "healpoly_given", "healpoly_row"  # no table of the caller's is likely to have these names

# How to apply a lambda to a value. DuckDB 1 has only the slower way, through a list.
BY_INVOKE = "invoke(lambda {name}: {body},\n  {value})"
BY_LIST = "list_transform([{value}],\n  lambda {name}: {body})[1]"


def definition(function: Function, name: str, comment: str, apply: str) -> str:
    named = worth_a_name(function.result, _MOST_REPEATED)
    fields = {term.key: f"t{number}" for number, term in enumerate([*function.arguments, *named])}

    def within(struct: str, terms: list[Term]) -> dict[tuple, str]:
        return {term.key: f"{struct}.{fields[term.key]}" for term in terms}

    chain, held = _GIVEN, function.arguments
    for kept in _steps(function.result, named, fields):
        values = (f"{fields[term.key]}: {_SPELLING.of(term, within(_ROW, held))}" for term in kept)
        chain, held = apply.format(name=_ROW, body=_struct(values), value=chain), kept
    chain = apply.format(name=_ROW, body=_SPELLING.of(function.result, within(_ROW, held)), value=chain)
    checked = _checked(chain, function, within(_GIVEN, function.arguments))
    # Each argument stands once, or nested calls would grow exponentially.
    raw = _struct(f"{fields[each.key]}: {each.value}" for each in function.arguments)
    typed = (
        f"{fields[each.key]}: {_converted(each, f'{_ROW}.{fields[each.key]}')}" for each in function.arguments
    )
    given = apply.format(name=_ROW, body=_struct(typed), value=raw)
    lines = [
        f"CREATE OR REPLACE MACRO {name}({', '.join(str(each.value) for each in function.arguments)}) AS",
        f"  {apply.format(name=_GIVEN, body=checked, value=given)};",
        f"COMMENT ON MACRO {name} IS {literal(comment)};",
    ]
    return "\n".join(lines)


def _struct(fields: Iterable[str]) -> str:
    return "{" + ", ".join(fields) + "}"


def _converted(argument: Term, name: str) -> str:
    if argument.kind == "real":  # DuckDB 1's own cast of a long decimal can miss the nearest double
        return f"CASE WHEN typeof({name}) ^@ 'DECIMAL' THEN {name}::text::float8 ELSE {name}::float8 END"
    refusal = literal(f"a {argument.value} cannot be a float, which may lose digits: give an integer")
    return f"CASE WHEN typeof({name}) IN ('FLOAT', 'DOUBLE') THEN {_failure(refusal)} ELSE {name}::int8 END"


def _failure(message: str, kind: str = "whole") -> str:
    """Fail by casting the message: error() makes a macro volatile, so that DuckDB never folds it."""
    return f"({message})::int8" + ("::text" if kind == "text" else "")


def _checked(result: str, function: Function, names: Mapping[tuple, str]) -> str:
    cases = [f"CASE WHEN {' OR '.join(f'{name} IS NULL' for name in names.values())} THEN NULL"]
    for condition, error in function.checks:
        outcome = "NULL" if error is None else _failure(_SPELLING.of(error, names), function.result.kind)
        cases.append(f"WHEN {_SPELLING.of(condition, names)} THEN {outcome}")
    return "\n  ".join([*cases, f"ELSE {result} END"])


def _steps(result: Term, named: list[Term], fields: Mapping[tuple, str]) -> list[list[Term]]:
    """List what the struct holds after each step.

    A term is worked out as late as can be, so few are carried.
    """
    place = {term.key: number for number, term in enumerate(named)}

    def needs(term: Term) -> Iterator[Term]:
        for operand in term.operands:
            yield from [operand] if operand.key in fields else needs(operand)

    distance = dict.fromkeys(place, 0)  # in steps before the last
    for term in reversed(named):
        for each in needs(term):
            distance[each.key] = max(distance.get(each.key, 0), distance[term.key] + 1)

    steps: list[list[Term]] = []
    kept = {each.key: each for each in needs(result)}
    while any(key in place for key in kept):
        due = [term for key, term in kept.items() if key in place and distance[key] == len(steps)]
        steps.append(list(kept.values()))
        for term in due:
            del kept[term.key]
            kept.update({each.key: each for each in needs(term)})
    return steps[::-1]
