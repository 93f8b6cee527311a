import itertools

import kenlm
import numpy as np
import pytest

from satr.base.errors import SatrError
from satr.lattice.rescoring import Rescorer
from satr.lattice.settings import Beams
from satr.script.labelset import LabelSet
from tests.searching import PLAIN, build, decode, random_frames, sure_frames, write_lm

SENTENCES = ["د رد و در", "رد د و", "و و در د رد", "در و د رد و"]
LABELS = LabelSet.from_texts(SENTENCES)


@pytest.fixture(scope="module")
def unigram(tmp_path_factory):
    return build(tmp_path_factory.mktemp("unigram"), LABELS, SENTENCES, order=1)


def rescored(graph, lm, *frames):
    lattices = [(str(i), decode(graph, f, beams=Beams(1000, 20, 10**6))) for i, f in enumerate(frames)]
    return [lattice for _, lattice in Rescorer(lm, graph.words, PLAIN, 20).rescore(lattices)]


@pytest.mark.parametrize("seed", range(5))
def test_two_passes_equal_one_with_the_large_model(unigram, tmp_path, seed):
    # An interpolated 2-gram, whose back-off arcs in G give no path a wrong cost.
    large, frames = build(tmp_path, LABELS, SENTENCES, order=2), random_frames(seed, 7, LABELS)
    (two_passes,) = rescored(unigram, tmp_path / "lm.arpa", frames)
    one_pass = decode(large, frames)
    for ours, theirs in zip(two_passes.nbest(1, 0, 10), one_pass.nbest(1, 0, 10), strict=True):
        assert (ours.words, ours.labels) == (theirs.words, theirs.labels)
        assert (ours.graph, ours.optical) == pytest.approx((theirs.graph, theirs.optical), abs=0.01)


@pytest.mark.parametrize("order", [3, 5])
def test_back_off_is_exact(unigram, tmp_path, order):
    lm = write_lm(tmp_path / "large.arpa", SENTENCES, order)
    model, (lattice,) = kenlm.Model(str(lm)), rescored(unigram, lm, random_frames(0, 7, LABELS))
    found = lattice.nbest(1, 0, 300)
    assert len(found) == 300
    for path in found:
        text = " ".join(unigram.words[word] for word in path.words)
        assert path.graph == pytest.approx(-model.score(text) * np.log(10), abs=1e-3)


def test_in_a_paragraph_the_history_carries_across_lines(unigram, tmp_path):
    lm = write_lm(tmp_path / "large.arpa", ["و د و رد"] * 9 + ["د در", "رد"] * 9, 3)
    model = kenlm.Model(str(lm))
    lines = [sure_frames(LABELS.encode(text), LABELS, 1 - 1e-9) for text in ("و د", "و رد")]
    first, second = (lattice.nbest(1, 0, 1)[0] for lattice in rescored(unigram, lm, *lines))
    costs = [-score * np.log(10) for score, _, _ in model.full_scores("و د و رد")]
    assert first.graph == pytest.approx(sum(costs[:4]), abs=1e-3)  # with the next line's words, and no end
    assert second.graph == pytest.approx(sum(costs[2:]), abs=1e-3)


def test_a_word_that_the_large_model_lacks_counts_as_unknown(unigram, tmp_path, caplog):
    lm = write_lm(tmp_path / "large.arpa", ["د رد در"], 2)
    (lattice,) = rescored(unigram, lm, sure_frames(LABELS.encode("و"), LABELS, 1 - 1e-9))
    assert lattice.nbest(1, 0, 1)[0].graph == pytest.approx(
        -kenlm.Model(str(lm)).score("و") * np.log(10), abs=1e-3
    )
    assert "lacks 1 of" in caplog.text


def test_a_model_of_other_units_is_refused(unigram, tmp_path):
    lm = write_lm(tmp_path / "large.arpa", [" ".join(itertools.chain("abc", "د"))], 2)
    with pytest.raises(SatrError, match="same units"):
        Rescorer(lm, unigram.words, PLAIN, 5)
