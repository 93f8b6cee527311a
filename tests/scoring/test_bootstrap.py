import math

import pytest

from satr.scoring.bootstrap import Comparison, compare, interval
from satr.scoring.counts import ErrorCounts


def lines(*errors):
    return [ErrorCounts(10, substitutions=count) for count in errors]


def test_the_interval_is_the_normal_one_for_many_lines():
    # Rates of 0 and 40 have the mean 20 and the standard deviation 20.
    half = 1.96 * 20 / math.sqrt(400)
    assert interval(lines(*[0, 4] * 200)) == pytest.approx((20 - half, 20 + half), abs=0.15)


def test_the_probability_of_improvement_worked_on_paper():
    # The second system wins a sample of three lines if that holds the first line at least twice.
    result = compare(lines(1, 0, 0), lines(0, 1, 1))
    assert result.probability_of_improvement == pytest.approx(7 / 27, abs=0.015)


def test_both_systems_get_the_same_samples():
    assert compare(lines(1, 9, 5), lines(0, 8, 4)) == Comparison(-10, -10, 1)


def test_a_tie_is_no_improvement():
    assert compare(lines(1, 9), lines(1, 9)) == Comparison(0, 0, 0)


def test_a_sample_with_no_words_gives_no_nan():
    assert all(map(math.isfinite, interval([ErrorCounts(0, insertions=1), ErrorCounts(5)])))
