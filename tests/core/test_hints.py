import pickle

import pytest

from healpoly import HealpolyError
from healpoly._cli.words import COMMAND_LINE
from healpoly._core.errors import errors_worded, hinted
from healpoly._core.hints import Hint, worded


def test_each_front_end_words_a_hint_for_itself():
    error = HealpolyError(f"name the grid with {Hint.ARGUMENT('grid')}, or {Hint.OVERWRITE}")
    assert str(error) == "name the grid with grid=, or pass overwrite=True"
    for each in (error, pickle.loads(pickle.dumps(error))):
        assert worded(hinted(each), COMMAND_LINE) == "name the grid with --grid, or give --overwrite"


def test_a_users_text_that_looks_like_an_argument_is_left_alone():
    error = HealpolyError(f"there is no {Hint.COLUMN} 'grid={{0}}'")
    assert worded(hinted(error), COMMAND_LINE) == "there is no column 'grid={0}'"


def test_a_hint_that_is_settled_on_the_way_stays_so():
    with pytest.raises(HealpolyError) as raised, errors_worded({Hint.CHOOSE_LAYER: "save one apart"}):
        raise HealpolyError(f"it has two layers: {Hint.CHOOSE_LAYER}")
    assert worded(hinted(raised.value), COMMAND_LINE) == "it has two layers: save one apart"
