"""Programs written for a release keep working. test_stored.py fetches the farm's routes."""

from pathlib import Path

import pytest

from released.surface import surface

LINES = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
ROWS = (line.partition(" |") for line in LINES)
RELEASED = {heading: set(words.split()) for heading, _, words in ROWS if heading[0] != "#"}


@pytest.fixture(scope="module")
def offered():
    return {heading: set(words) for heading, words in surface().items()}


def test_every_released_name_flag_operator_and_setting_is_offered(offered):
    assert RELEASED.keys() - offered.keys() == set()
    lost = {heading: words - offered[heading] for heading, words in RELEASED.items()}
    assert {heading: words for heading, words in lost.items() if words} == {}


def test_nothing_new_is_required(offered):
    for heading, words in RELEASED.items():
        assert not [word for word in offered[heading] - words if word.endswith("!")], heading
