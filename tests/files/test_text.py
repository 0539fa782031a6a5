"""Bytes become the text that was saved."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact_rotate import ExactRotateError
from exact_rotate.files.text import decoded

WESTERN = 'xyz 90,.;#-+([{"\n\t\r=°µéü'


@given(st.text(WESTERN + "πк画\u2212\u202f"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]))
def test_unicode_however_short(text, encoding):
    assert decoded(text.encode(encoding)).text == text


@given(st.text(WESTERN))
def test_windows(text):
    assert decoded(f"{text}90°".encode("cp1252")) == (f"{text}90°", "cp1252")


def test_what_is_no_text():
    with pytest.raises(ExactRotateError, match="save it as UTF-8"):
        decoded(b"\x81\x8d\xff")
