import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satr.script.order import to_logical_order, to_scan_order

ARABIC = ["سطر", "في", "ہے", "مثلاً", "كَتَبَ"]
NUMBERS = ["12", "3.5", "١٢", "۱۲", "2003-2004", "45%", "1/2", "10:30"]
LATIN = ["abc", "Xy", "café", "H2O"]
PUNCTUATION = list('،۔.-:()"؟')


def lines_of(pieces):
    spaced = st.tuples(st.sampled_from(pieces), st.sampled_from([" ", ""])).map("".join)
    return st.lists(spaced, max_size=10).map(lambda line: "".join(line).strip())


@pytest.mark.parametrize(
    ("logical", "scanned"),
    [
        ("", ""),
        ("في (البيت)", "في (البيت)"),
        ("عام 2013 م", "عام 3102 م"),
        ("عام ١٩٤٨", "عام ٨٤٩١"),
        ("نحو 3.5 و 45%", "نحو 5.3 و 54%"),
        ("من 2003-2004", "من 3002-4002"),
        ("في New York اليوم", "في kroY weN اليوم"),
        ("في Windows 10 هنا", "في 01 swodniW هنا"),
        ("BBC قالت", "CBB قالت"),  # a line runs from right to left, whatever it starts with
        ("تقریباً35سو", "تقریباً53سو"),
    ],
)
def test_both_ways(logical, scanned):
    assert to_scan_order(logical) == scanned
    assert to_logical_order(scanned) == logical


def test_of_two_texts_that_look_alike_the_one_that_starts_in_latin_is_chosen():
    assert to_scan_order("12 abc") == to_scan_order("abc 12") == "21 cba"
    assert to_logical_order("21 cba") == "abc 12"


def test_scan_order_is_fribidis(fribidi_scan_order):
    generator = random.Random(0)
    pieces = 2 * ARABIC + NUMBERS + LATIN + PUNCTUATION + 25 * [" "]
    lines = ["".join(generator.choices(pieces, k=20)) for _ in range(2000)]
    assert [to_scan_order(line) for line in lines] == fribidi_scan_order(lines)


@given(st.lists(st.tuples(st.sampled_from(ARABIC), st.sampled_from(NUMBERS + LATIN + PUNCTUATION))))
def test_numbers_and_latin_words_between_arabic_words_come_back(pairs):
    for gap in " ", "":
        line = gap.join(piece for pair in pairs for piece in pair)
        assert to_logical_order(to_scan_order(line)) == line


@given(lines_of(ARABIC + NUMBERS + PUNCTUATION) | lines_of(ARABIC + LATIN + ["12", "3.5", "،", "."]))
def test_the_way_back_looks_the_same(line):
    scanned = to_scan_order(line)
    assert to_scan_order(to_logical_order(scanned)) == scanned


@given(lines_of(ARABIC + NUMBERS + LATIN + PUNCTUATION + ["\u064e", "\u0301"]))
def test_no_character_is_lost_whatever_the_network_reads(scanned):
    assert sorted(to_logical_order(scanned)) == sorted(scanned)
