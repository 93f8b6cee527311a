import json
import random
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from satr import SatrError
from satr.bundle.manifest import Bundle
from satr.data.datadir import Utterance, write_data_dir
from satr.decode.system import System
from satr.formats.tables import write_table
from satr.graph.stored import Graph
from satr.index import Index
from satr.index.spots import Spot
from satr.index.tuning import calibrate
from satr.lattice.calibration import Calibration
from satr.lattice.directory import write_lattices
from satr.lattice.paths import PathReader
from tests.index.lattices import index_of, write_decoded
from tests.recognizer.bars import BarReader, draw
from tests.searching import PLAIN, decode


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


def test_a_line_that_was_indexed_twice_is_not_scored_twice(satr, tmp_path):
    index = index_of(tmp_path, {"a": "ذهب الولد"})
    index.add(write_decoded(tmp_path / "again", {"a": "ذهب الولد"}))
    write_table(tmp_path / "text", {"a": "ذهب الولد"})
    assert 'has 2 lines named "a"' in satr("score-search", tmp_path / "text", index.path, status=1).stderr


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


def test_the_recipe_calibrates_on_dev_scores_each_set_and_packs_the_calibration(
    satr, bars, tmp_path, monkeypatch
):
    monkeypatch.setattr("satr.index.decoded.load_model", lambda _: BarReader())
    model, text = shutil.copytree(bars, tmp_path / "exp/net"), "درو ورد"
    (model / "bundle.json").unlink()
    (model / "graph/in-a-bundle").unlink()
    (model / "model.safetensors").write_text("stands for the weights")
    draw(text).save(tmp_path / "line.png")
    graph = Graph.open(model / "graph", BarReader.labels)
    (frames,) = BarReader().log_posteriors([BarReader.preparation.read(tmp_path / "line.png")])
    reader = PathReader(graph.words, graph.labels, BarReader().log_priors("mean"), PLAIN)
    for name in "dev", "test":
        data, decoded = tmp_path / "data" / name, model / f"of_{name}"
        write_data_dir(data, [Utterance(name, tmp_path / "line.png", text, name)])
        write_lattices(decoded, (1, 1), reader, [(name, decode(graph, 4 * frames))])
        System(decoded, "first", model, model / "graph", priors="mean", set_name=name).write()
        write_table(decoded / "hyp.txt", {name: text})
        satr("score", "--details", decoded / "scoring", data / "text", decoded / "hyp.txt")

    result = satr("score-search", "--work-dir", tmp_path, "--sets", "test other")
    assert result.stdout == (tmp_path / "exp/search/results.txt").read_text()
    assert re.search(
        r"Search in test, with net/of_test\n2 queries.*\nindex +100.00", result.stdout, re.DOTALL
    )
    assert "was not scored on other" in result.stderr
    (hit,) = Index(tmp_path / "exp/search/test.db").search("ورد")
    assert (hit.line, hit.file) == ("test", tmp_path / "line.png")
    np.testing.assert_allclose(hit.box, (30, 10, 86, 40), atol=1)

    satr("pack", tmp_path, tmp_path / "bundle")
    tuned = Calibration.read(model / "of_dev/calibration.json")
    assert Bundle.open(tmp_path / "bundle").calibration == tuned != Calibration()
