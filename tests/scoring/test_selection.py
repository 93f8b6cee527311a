from satr.scoring.counts import ErrorCounts
from satr.scoring.selection import not_clearly_worse


def lines(*errors):
    return [ErrorCounts(10, substitutions=count) for count in errors]


def test_only_a_large_and_certain_gap_drops_a_network():
    systems = {
        "a little worse": lines(*[2] * 90, *[3] * 10),
        "best": lines(*[2] * 100),
        "far worse": lines(*[3] * 100),
        "worse by one line": lines(*[2] * 99, 90),
    }
    assert not_clearly_worse(systems) == ["a little worse", "best", "worse by one line"]
