import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satr.script.normalise import normalise

ARABIC = st.characters(min_codepoint=0x600, max_codepoint=0x6FF)
FORMS = st.characters(min_codepoint=0xFB50, max_codepoint=0xFEFF)
TEXT = st.text(ARABIC | FORMS | st.sampled_from(" \t\xa0\u200c\u200d\u200f\u0301ae1") | st.characters())


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("  في \t البيت\r\n", "في البيت"),
        ("في\xa0البيت\u202fهنا\u2028الآن", "في البيت هنا الآن"),
        ("\u0627\u0654\u0646", "\u0623\u0646"),  # NFD
        ("\u0628\u0651\u064e", "\u0628\u064e\u0651"),  # shadda and fatha, typed in either order
        ("\ufedb\ufe98\ufe8e\ufe8f", "كتاب"),
        ("\ufefb \ufef7", "لا لأ"),
        ("\ufb58\ufe8e\ufb8f", "پاک"),
        ("\ufdf2 \u0627\ufdf2", "الله الله"),
        ("\u0628\ufe76 \u0628\ufe77", "\u0628\u064e \u0628\u064e"),  # forms of a vowel mark
        ("\ufeff\u200f\u202bسطر\u202c\u200e \u2067\u061c12\u2069", "سطر 12"),
        ("س\xadط\u200bر\x00", "سطر"),
        ("\u0627\u200f\u0654", "\u0623"),
        ("\u200f", ""),
    ],
)
def test_one_spelling(typed, expected):
    assert normalise(typed) == expected


@pytest.mark.parametrize("text", ["می\u200cروم", "\ufdfa", "كتـاب", "١٢ ۱۲ 12", "ی ي ى ک ك", "كَتَبَ", "m² ½"])
def test_what_looks_different_is_kept(text):
    assert normalise(text) == text


@given(TEXT)
def test_the_result_is_normal(text):
    result = normalise(text)
    assert normalise(result) == result
    assert unicodedata.is_normalized("NFC", result)
    assert result == " ".join(result.split())


@given(TEXT)
def test_decomposed_text_reads_alike(text):
    composed = unicodedata.normalize("NFC", text.replace("\ufdf2", ""))
    assert normalise(unicodedata.normalize("NFD", composed)) == normalise(composed)
