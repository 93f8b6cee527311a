from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

from satr.hmm import _native
from satr.hmm.alignment import UnalignedError, align_ctc, with_retry
from tests.hmms import random_mixtures
from tests.searching import collapse


def all_paths(scores, states, moves):
    """The score, the states and the moves of each path."""
    for taken in product(range(3), repeat=len(scores)):
        path = np.r_[0, np.cumsum(taken)]
        if path[-1] == len(states) and path[-2] < len(states):
            path = path[:-1]
            yield scores[range(len(scores)), states[path]].sum() + moves[path, taken].sum(), path, taken


def case(seed):
    random = np.random.default_rng(seed)
    frames, count = random.integers(3, 7), random.integers(1, 7)
    moves = np.log(random.dirichlet([1, 1, 1], count)).astype(np.float32)
    return random.normal(0, 2, (frames, 4)).astype("f4"), random.integers(4, size=count).astype("i4"), moves


@pytest.mark.parametrize("seed", range(25))
def test_viterbi_equals_brute_force(seed):
    score, path, _ = max(all_paths(*case(seed)), key=lambda found: found[0])
    found = _native.align_scores(*case(seed), np.inf, False)
    assert found.score == pytest.approx(score, abs=1e-4)
    scores, states, moves = case(seed)
    own = scores[found.frames, states[found.states]].sum() + found.moves @ moves.ravel()
    assert own == pytest.approx(score, abs=1e-4)
    assert len(set(states)) < len(states) or found.states.tolist() == path.tolist()


@pytest.mark.parametrize("seed", range(25))
def test_forward_backward_equals_brute_force(seed):
    scores, states, moves = case(seed)
    paths = list(all_paths(scores, states, moves))
    total, occupancy, taken = (
        logsumexp([p[0] for p in paths]),
        np.zeros((len(scores), len(states))),
        0.0 * moves,
    )
    for score, path, own in paths:
        occupancy[range(len(path)), path] += np.exp(score - total)
        np.add.at(taken, (path, own), np.exp(score - total))
    found = _native.align_scores(scores, states, moves, np.inf, True)
    assert found.score == pytest.approx(total, abs=1e-4)
    occupancy[found.frames, found.states] -= found.weights
    assert abs(occupancy).max() < 1e-4
    assert found.moves.reshape(-1, 3) == pytest.approx(taken, abs=1e-4)


@pytest.mark.parametrize("sums_paths", [False, True])
def test_scoring_only_within_the_beam_changes_nothing(sums_paths):
    random = np.random.default_rng(0)
    mixtures, features = random_mixtures(random, [1, 5, 2, 9]), random.normal(0, 2, (75, 3)).astype("f4")
    chain = np.repeat(random.integers(4, size=15), 2).astype("i4"), np.full((30, 3), -1, "f4")
    lazy = mixtures.scorer.align(features, *chain, 200, sums_paths)
    whole = _native.align_scores(mixtures.log_likelihoods(features), *chain, np.inf, sums_paths)
    assert lazy.score == pytest.approx(whole.score, abs=1e-3)
    assert lazy.states.tolist() == whole.states.tolist()


def test_a_line_is_tried_again_with_a_wider_beam_and_then_given_up():
    def align(cost):
        # The second state is needed, and every frame dislikes it.
        scores, moves = np.array([[0, -cost]] * 3, "f4"), np.array([[0, 0, -np.inf]] * 2, "f4")
        return lambda beam: _native.align_scores(scores, np.arange(2, dtype="i4"), moves, beam, False)

    assert align(500)(150).score == -np.inf
    assert with_retry(align(500)).score == -500
    with pytest.raises(UnalignedError, match="beam"):
        with_retry(align(5000))


@pytest.mark.parametrize("spelling", [[], [1], [1, 1], [1, 2], [2, 1, 2], [1, 1, 2]])
def test_ctc_alignment_equals_brute_force(spelling):
    scores = np.random.default_rng(len(spelling)).normal(0, 2, (5, 3)).astype("f4")
    paths = (path for path in product(range(3), repeat=5) if list(collapse(path)) == spelling)
    assert tuple(align_ctc(scores, spelling)) == max(paths, key=lambda path: scores[range(5), path].sum())


def test_ctc_needs_a_blank_between_equal_labels():
    with pytest.raises(UnalignedError, match="2 frames"):
        align_ctc(np.zeros((2, 3), "f4"), [1, 1])
