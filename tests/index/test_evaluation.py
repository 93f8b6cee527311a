import json
import random
from dataclasses import replace

import numpy as np
import pytest

from satr import SatrError
from satr.bundle.manifest import Bundle
from satr.formats.tables import write_table
from satr.index.spots import Spot
from satr.index.tuning import calibrate
from satr.lattice.calibration import Calibration
from tests.index.lattices import index_of


def test_the_index_beside_the_best_path(satr, tmp_path):
    index = index_of(tmp_path, {"a": "ذهب الولد", "b": {"قرأ الولد": 0, "قرأ الكتاب": 2}})
    write_table(tmp_path / "text", {"a": "ذهب الولد.", "b": "قرا الكتاب", "lost": "في ذهب"})
    result = satr("score-search", tmp_path / "text", index.path)
    head, _, best, ours = (row.split() for row in result.stdout.splitlines()[:4])
    assert " ".join(head) == "4 queries, with 5 right answers in 3 lines of 6 words"
    # The best paths give four hits, of which three are right.
    assert (float(best[2]), float(best[-1]), float(ours[-1])) == (100 * 3 / 4 * 3 / 5, 60, 80)
    assert 'lacks 1 lines, such as "lost"' in result.stderr

    (tmp_path / "queries").write_text("قرأ الك*\n")
    rows = satr(
        "score-search", tmp_path / "text", index.path, "--queries", tmp_path / "queries"
    ).stdout.splitlines()
    assert (float(rows[2].split()[2]), float(rows[3].split()[1])) == (0, 100)
    write_table(tmp_path / "text", {"x": "ذهب"})
    assert "has none of the lines" in satr("score-search", tmp_path / "text", index.path, status=1).stderr


def test_calibration_finds_the_odds_that_made_the_data():
    chance, true = random.Random(0), Calibration(bias=-1, posterior=0.5, length=0, cost=0)
    words = ["ab", "abc", "abcdef", "abcdefghij"]
    spots = {
        str(n): [
            Spot(word, chance.random() ** 2 + 1e-3, word, 0, 1, 2, chance.uniform(0, 9)) for word in words
        ]
        for n in range(1500)
    }

    def probability(calibration, spot):
        return 1 / (1 + np.exp(-calibration.log_odds(spot.posterior, len(spot.term), spot.cost)[0]))

    texts = {
        k: " ".join(s.term for s in own if chance.random() < probability(true, s)) for k, own in spots.items()
    }
    fitted = calibrate(lambda scale: spots, texts, Calibration())
    assert (
        max(abs(probability(fitted, s) - probability(true, s)) for own in spots.values() for s in own) < 0.08
    )


def test_a_bundle_keeps_its_calibration(bars, tmp_path):
    assert Bundle.open(bars).calibration is None
    replace(Bundle.open(bars), calibration=Calibration(scale=0.3)).write(tmp_path / "bundle")
    assert Bundle.open(tmp_path / "bundle").calibration == Calibration(scale=0.3)
    fields = json.loads((tmp_path / "bundle/bundle.json").read_text())
    fields["calibration"]["scale"] = 0
    (tmp_path / "bundle/bundle.json").write_text(json.dumps(fields))
    with pytest.raises(SatrError, match="calibration is out of range"):
        Bundle.open(tmp_path / "bundle")
