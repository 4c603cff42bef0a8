"""A function in PL/pgSQL, which any user may create. None calls another, so none needs a search path."""

from __future__ import annotations

from .functions import Function
from .spelling import Spelling, literal
from .terms import worth_a_name

_SPELLING = Spelling(
    {
        "left_shift": "({0} << {1}::int4)",
        "right_shift": "({0} >> {1}::int4)",
        "floor_divide": "({0} / {1})",
        "trailing_zeros": "bit_count((({0} & - {0}) - 1)::bit(64))",
    }
)
_RAISE = "RAISE invalid_parameter_value USING MESSAGE ="
_TYPES = {"real": "float8", "whole": "int8", "truth": "boolean", "text": "text"}


def definition(function: Function, name: str, comment: str) -> str:
    """A level is an int4, as healpoly_level gives it. Any other number goes to a twin that takes a float8.

    With a twin for int8, PostgreSQL could not choose between the two for a smallint.
    """
    has_level = any(each.value == "level" for each in function.arguments)
    return "\n".join(_overload(function, name, comment, kind) for kind in ["int4", "float8"][: 1 + has_level])


def _overload(function: Function, name: str, comment: str, level_type: str) -> str:
    names = {each.key: str(each.value) for each in function.arguments}
    types = [level_type if each.value == "level" else _TYPES[each.kind] for each in function.arguments]
    returned = "int4" if function.name == "level" else _TYPES[function.result.kind]
    parameters = ", ".join(f"{each} {kind}" for each, kind in zip(names.values(), types))
    variables, steps = [], []
    if level_type == "float8":
        names = {key: "level::int8" if each == "level" else each for key, each in names.items()}
        message = "concat('level is ', level, ': give a whole number')"
        steps.append(f"IF level <> trunc(level) THEN {_RAISE} {message}; END IF;")
    for condition, error in function.checks:
        action = "RETURN NULL"
        if error is not None:
            action = f"{_RAISE} {_SPELLING.of(error, names)}"
        steps.append(f"IF {_SPELLING.of(condition, names)} THEN {action}; END IF;")
    for number, term in enumerate(worth_a_name(function.result), start=1):
        variables.append(f"t{number} {_TYPES[term.kind]};")
        steps.append(f"t{number} := {_SPELLING.of(term, names)};")
        names[term.key] = f"t{number}"
    steps.append(f"RETURN {_SPELLING.of(function.result, names)};")
    lines = [
        f"CREATE OR REPLACE FUNCTION {name}({parameters}) RETURNS {returned}",
        "LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$",
        " ".join(["DECLARE", *variables]),
        "BEGIN",
        *(f"  {step}" for step in steps),
        "END $$;",
        f"COMMENT ON FUNCTION {name}({', '.join(types)}) IS {literal(comment)};",
    ]
    return "\n".join(lines)
