"""The characters that stand in for plain ones."""

import sys
import unicodedata

import pytest

from exact_rotate import ExactRotateError, read_pose
from exact_rotate.core.look_alikes import IN_NOTATIONS, IN_STEPS
from exact_rotate.notation.steps import StepError, parse_steps


def test_steps_get_one_character_for_one():
    assert {len(plain) for plain in IN_STEPS.values()} == {1}


def test_the_column_counts_characters_that_cannot_be_seen():
    with pytest.raises(StepError, match=r"column 10\)"):
        parse_steps("\ufeffx\u200b \u221245, w")


@pytest.mark.parametrize("table", [IN_STEPS, IN_NOTATIONS])
def test_full_width_forms_become_what_unicode_says(table):
    wide = "".join(map(chr, range(0xFF01, 0xFF5F)))
    assert wide.translate(table) == unicodedata.normalize("NFKC", wide)


DASHES = [char for char in map(chr, range(128, sys.maxunicode)) if unicodedata.category(char) == "Pd"]
SIGNED = [
    "x: {}0.5, y: 0.5, z: 0.5, w: 0.5",
    "x: 0.5, y: {}.5, z: 0.5, w: 0.5",
    "[{}0.5, 0.5, 0.5, 0.5]",
    "{}0.5 0.5 0.5 0.5",
    "position: {{x: {}1, y: 2, z: 3}}\norientation: {{x: 0, y: 0, z: 0, w: 1}}",
]


@pytest.mark.parametrize("text", SIGNED)
def test_a_small_minus_is_a_minus(text):
    found, expected = (read_pose(text.format(sign), "ros") for sign in "\ufe63-")
    assert found.transform.to_matrix().tolist() == expected.transform.to_matrix().tolist()


@pytest.mark.parametrize("text", SIGNED)
def test_no_other_dash_or_sign_before_a_number_is_ignored(text):
    for sign in [*DASHES, *"\u00ad\u00b1\u02d7\u207b\u2796\u30fc"]:
        if ord(sign) not in IN_NOTATIONS:
            with pytest.raises(ExactRotateError, match=rf"U\+{ord(sign):04X}"):
                read_pose(text.format(sign), "ros")


def test_a_dash_away_from_the_numbers_does_no_harm():
    text = "\u2500\u2500 pose \u2015 arm \u2500\u2500\nx: 0, y: 0, z: 0, w: 1\nerror: \u00b10.1"
    assert read_pose(text, "ros").rotation.wxyz.tolist() == [1, 0, 0, 0]
