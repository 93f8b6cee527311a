import pytest

from satr.scoring.search import Detection, average_precision, calibration_bands, score_search

# "a" is in two lines, "b" in two, and "c" in none.
HITS = [
    Detection("a", 0.9, True),
    Detection("b", 0.8, False),
    Detection("b", 0.6, True),
    Detection("c", 0.5, False),
    Detection("a", 0.2, True),
]


def test_scores_worked_on_paper():
    scores = score_search(HITS, {"a": 2, "b": 2, "c": 0}, 10_001)
    assert scores.pooled_precision == pytest.approx((1 + 2 / 3 + 3 / 5) / 4)
    assert scores.mean_precision == pytest.approx((1 + 1 / 4) / 2)
    # From 0.5 on, each misses a half, and "b" has one false alarm in 9,999 trials, which costs 0.1.
    assert scores.actual_value == pytest.approx(1 - (0.5 + 0.6) / 2)
    assert scores.maximum_value == pytest.approx(1 - (0 + 0.6) / 2)
    assert scores.recall == 3 / 4


def test_hits_with_no_ranking_score_their_precision_times_their_recall():
    tied = [hit._replace(probability=1) for hit in HITS]
    assert average_precision(tied, 4) == average_precision(tied[::-1], 4) == pytest.approx(3 / 5 * 3 / 4)


def test_bands():
    assert list(calibration_bands(HITS)) == [
        (0.1, 0.3, 1, 0.2, 1),
        (0.5, 0.7, 2, 0.55, 0.5),
        (0.7, 0.9, 1, 0.8, 0),
        (0.9, 1.0, 1, 0.9, 1),
    ]
