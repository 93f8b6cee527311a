import kaldiio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satr.base.errors import SatrError
from satr.decode.greedy import greedy_frame_confidences, greedy_text, greedy_words
from satr.formats.matrices import read_archive, write_archive
from satr.formats.page import Word
from satr.lattice.confidence import evidence
from satr.lattice.hypothesis import Hypothesis
from satr.script.labelset import LabelSet
from satr.script.pieces import spaced
from satr.script.tokens import tokenise
from tests.searching import sure_frames, with_blanks

TEXTS = [
    "قال (لا) في 2014، ثم ذهب.",
    'زار "دار الدد" 3.5 مرة: 1/2/2003',
    "شركة Open Data لا تدري؟",
]
LABELS = LabelSet.from_texts([*TEXTS, "بُّ"])


@pytest.mark.parametrize("text", TEXTS)
def test_greedy_reading_gives_logical_order_and_plain_letters(text):
    doubled = [k for k in with_blanks(LABELS.encode(text)) for _ in range(2)]
    assert greedy_text(sure_frames(doubled, LABELS), LABELS) == text


@pytest.mark.parametrize("text", TEXTS)
def test_without_a_space_label_rules_put_the_spaces_in(text):
    labels = LabelSet.from_texts(TEXTS, space=False)
    assert Hypothesis(labels, with_blanks(labels.encode(text)), list(spaced(tokenise(text)))).text() == text


def test_latin_words_come_in_logical_order_with_their_own_positions():
    words = greedy_words(sure_frames(LABELS.encode("لا Open Data"), LABELS, 0.9), LABELS)
    assert [(w.text, round(11 * w.start), round(11 * w.duration)) for w in words] == [
        ("لا", 0, 1),
        ("Open", 7, 4),
        ("Data", 2, 4),
    ]


def test_a_letter_that_comes_a_frame_sooner_is_no_rival():
    labels = LabelSet.from_texts(["د ر"])  # the blank, the space, and two letters
    frames = np.log([[0.5, 0.1, 0.3, 0.1], [0.1, 0.1, 0.6, 0.2], [0.7, 0.1, 0.1, 0.1], [0.7, 0.1, 0.1, 0.1]])
    assert greedy_frame_confidences(frames, labels) == pytest.approx([0.9, 0.8, 0.9, 0.8])


def test_the_evidence_for_words_worked_on_paper():
    words = [
        Word("دد،", start=0, duration=0.4),
        Word("ر", start=0.8, duration=0.2),
    ]  # frames 0 and 1, and frame 4
    frame_confidences, spaces = np.array([0.9, 0.8, 0.94, 1, 0.7]), np.array([0, 0.5, 0.1, 0.8, 0])
    first, second = evidence(words, frame_confidences, spaces)
    assert first == pytest.approx([1, 0.6, 0.8, np.log(0.4 / 0.6), 1, np.log(3)], abs=0.01)
    assert second == pytest.approx([1, 0.6, 0.7, np.log(0.8 / 0.2), 1, 0], abs=0.01)


@given(st.lists(st.integers(0, len(LABELS) - 1), max_size=14))
def test_any_outputs_give_words_that_make_up_the_text(outputs):
    hypothesis = Hypothesis(LABELS, outputs)
    words = hypothesis.words(np.ones(len(outputs)))
    assert " ".join(word.text for word in words) == hypothesis.text()
    assert all(0 <= word.start < word.start + word.duration <= 1.000001 for word in words)


def test_archives_are_kaldis(tmp_path):
    matrices = {"سطر-1": np.arange(6, dtype=np.float32).reshape(2, 3), "b": np.zeros((0, 3), np.float32)}
    write_archive(tmp_path / "ours.ark", matrices.items())
    kaldiio.save_ark(str(tmp_path / "theirs.ark"), matrices)
    assert (tmp_path / "ours.ark").read_bytes() == (tmp_path / "theirs.ark").read_bytes()
    np.testing.assert_equal(dict(read_archive(tmp_path / "theirs.ark")), matrices)
    (tmp_path / "cut.ark").write_bytes((tmp_path / "ours.ark").read_bytes()[:30])
    with pytest.raises(SatrError, match="cut short"):
        list(read_archive(tmp_path / "cut.ark"))
