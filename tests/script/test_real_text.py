"""Round trips over real text. SATR_TEST_DATA names a folder that holds uhwr/ and text_ar/."""

import os
import re
from itertools import islice
from pathlib import Path

import pytest

from satr.base.textfile import read_lines
from satr.script.joining import to_labels, to_text
from satr.script.normalise import normalise
from satr.script.order import to_scan_order

DATA = os.environ.get("SATR_TEST_DATA")
pytestmark = pytest.mark.skipif(not DATA, reason="SATR_TEST_DATA is not set")


def uhwr():
    for name in "train.txt", "val.txt":
        yield from (line.partition("\t")[2] for _, line in read_lines(Path(DATA, "uhwr", name)))


def text_ar():
    for path in sorted(Path(DATA, "text_ar").glob("*.txt*")):
        for _, paragraph in islice(read_lines(path), 0, 6000, 8):
            words = paragraph.split()[:120]
            yield from (" ".join(words[start : start + 12]) for start in range(0, len(words), 12))


@pytest.fixture(scope="module", params=[uhwr, text_ar])
def lines(request):
    lines = list(filter(None, map(normalise, request.param())))
    assert len(lines) > 1000
    return lines


def test_text_comes_back_from_its_labels(lines):
    changed = [(line, back) for line in lines if (back := to_text(to_labels(line))) != line]
    assert len(changed) < len(lines) / 1000
    for line, back in changed:
        assert re.search("[A-Za-z]", line), "only Latin text makes the logical order ambiguous"
        assert to_scan_order(back) == to_scan_order(line)


def test_scan_order_is_fribidis(lines, fribidi_scan_order):
    assert [to_scan_order(line) for line in lines] == fribidi_scan_order(lines)


def test_forms_are_fribidis(lines, fribidi_labels):
    words = sorted({word for line in lines for word in re.findall("[ء-غف-ي]+", line)})
    assert [to_labels(word) for word in words] == fribidi_labels(words)
