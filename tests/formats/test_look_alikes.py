"""The characters that stand in for plain ones."""

import unicodedata

import pytest

from exact_rotate.formats.look_alikes import IN_NOTATIONS, IN_STEPS
from exact_rotate.formats.steps import StepError, parse_steps


def test_steps_get_one_character_for_one():
    assert {len(plain) for plain in IN_STEPS.values()} == {1}


def test_the_column_counts_characters_that_cannot_be_seen():
    with pytest.raises(StepError, match=r"column 10\)"):
        parse_steps("\ufeffx\u200b \u221245, w")


@pytest.mark.parametrize("table", [IN_STEPS, IN_NOTATIONS])
def test_full_width_forms_become_what_unicode_says(table):
    wide = "".join(map(chr, range(0xFF01, 0xFF5F)))
    assert wide.translate(table) == unicodedata.normalize("NFKC", wide)
