"""Conditions on plain arrays."""

from decimal import Decimal

import cftime
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from healpoly import HealpolyError
from healpoly._tables.conditions import parse_conditions

TIMES = np.array(["2020-05-31T23:59", "2020-06-01", "2020-06-30T12:00", "2020-07-01", "NaT"], "M8[ns]")
MODEL_DAYS = np.array([cftime.Datetime360Day(2020, 2, day) for day in (29, 30)])
ARRAYS = [
    TIMES,
    MODEL_DAYS,
    np.array([1, 2]),
    np.float32([0.5, np.nan]),
    np.array(["a", None]),
    np.array([True]),
]


@pytest.mark.parametrize(
    ("text", "values", "kept"),
    [
        ("x>9", np.array([9, 10, 100]), [1, 2]),
        ("x >= 0.1", np.float32([0.1, 0.05, np.nan]), [0]),
        ("x<1.5", np.uint8([1, 2]), [0]),
        ("x>-1", np.uint8([0, 255]), [0, 1]),
        ("x==394553150557650945", np.array([394553150557650944, 394553150557650945]), [1]),
        ("x=0.1", np.array([Decimal("0.10"), None]), [0]),
        ("x=1,3", np.ma.array([[1, 2], [3, 3]], mask=[[0, 0], [0, 1]]), [0, 2]),
        ("x!=1", np.array([1, 2, np.nan]), [1, 2]),
        ("x!=", np.array([1, np.nan]), [0]),
        ("x=", np.array(["a", ""]), [1]),
        ('x="a, b",c', np.array(["a", "a, b", "c"]), [1, 2]),
        ("x='a'", np.array([b"a", b"b"]), [0]),
        ("x=TRUE", np.array([True, False]), [0]),
        ("x=2020-06", TIMES, [1, 2]),
        ("x<=2020-06-30", TIMES, [0, 1, 2]),
        ("x>2020-06", TIMES, [3]),
        ("x>=2020-06-30T14:00+02:00", TIMES, [2, 3]),
        ("x>=2020-02-30", MODEL_DAYS, [1]),
        ("x>1", np.array(2), [0]),
    ],
)
def test_values_compare_by_the_type_of_the_array(text, values, kept):
    (condition,) = parse_conditions(text)
    assert condition.column == "x" and np.flatnonzero(condition.holds(values)).tolist() == kept


@pytest.mark.parametrize(
    "text", ["x", "=1", "x>", "x>1,5", "x=>1", "x<>1", "x>1 and y<2", 'x="a', 5, {"x": 1}]
)
def test_what_is_no_condition_is_refused(text):
    with pytest.raises(HealpolyError):
        parse_conditions(text)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"x=!<>,\"' -:.eZ\n\0é", "2020", "-06", "9" * 30, "inf", "e999", "T12:00"])))
def test_any_text_gives_an_answer_or_an_error(parts):
    for text in ("".join(parts), "x=" + "".join(parts), "x<" + "".join(parts)):
        for values in ARRAYS:
            try:
                kept = parse_conditions(text)[0].holds(values)
            except HealpolyError:
                continue
            assert kept.dtype == bool and kept.shape == values.shape
