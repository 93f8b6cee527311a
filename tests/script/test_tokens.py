import pytest
from hypothesis import given
from hypothesis import strategies as st

from satr.script.normalise import normalise
from satr.script.order import to_scan_order
from satr.script.tokens import flip_latin, tokenise


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("قال: (نعم)، لا!", "قال : ( نعم ) ، لا !"),
        ("عام 2014م", "عام 4 1 0 2 م"),
        ("سعر ٣٫٥", "سعر ٥ ٫ ٣"),
        ("في New York اليوم", "في York New اليوم"),
        ("وParis", "و Paris"),
        ("كَتَبَ می\u200cرود", "كَتَبَ می\u200cرود"),
        ("محمدﷺ", "محمد ﷺ"),
        ("", ""),
    ],
)
def test_tokenise(text, tokens):
    assert tokenise(text) == tokens.split()


@pytest.mark.parametrize(("piece", "flipped"), [("▁abc", "▁cba"), ("ab", "ba"), ("▁كتب", "▁كتب"), ("▁", "▁")])
def test_only_latin_is_flipped(piece, flipped):
    assert flip_latin(piece) == flipped


@given(st.text("بالَّ ab\u0331é12٣(.،\u200c").map(normalise))
def test_tokens_cover_the_line_in_scan_order(text):
    assert "".join(map(flip_latin, tokenise(text))) == to_scan_order(text).replace(" ", "")
