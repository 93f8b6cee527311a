import shutil
import subprocess
from pathlib import Path

import pytest

from satr.report.results import find_systems

STEP = Path(__file__).parents[2] / "steps/report.sh"


def test_a_set_whose_name_ends_in_anothers_is_told_from_it(work):
    found = {name: sorted(systems) for name, systems in find_systems(work, []).items()}
    assert found == {"dev": ["<u>hmm/decode", "lstm/decode"], "phase1_dev": ["lstm/decode"]}
    assert sorted(find_systems(work, ["dev"])["dev"]) == found["dev"]


def test_what_is_missing_is_named_and_the_rest_is_shown(copy, satr):
    shutil.rmtree(copy / "exp/<u>hmm/decode_dev/scoring/wer_details")
    (copy / "exp/lstm/training.json").write_text("{")
    output = satr("report", "--sets", "dev test", copy).output
    for warning in "no system was scored on test", "has no wer_details", "no learning curve", "none.png":
        assert warning in output
    assert "1 system(s) on dev;" in output


def test_nothing_scored_is_refused(tmp_path, satr):
    assert "has passed stage 7" in satr("report", tmp_path, status=1).output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["per_utt", "intervals"])
def test_damaged_details_are_named_and_the_old_page_stays(copy, satr, name):
    (copy / "report.html").write_text("old")
    path = copy / "exp/lstm/decode_dev/scoring/wer_details" / name
    path.write_bytes(path.read_bytes().rpartition(b"\t")[0])
    assert f"{path}: is cut short or damaged." in satr("report", copy, status=1).output
    assert (copy / "report.html").read_text() == "old"


def test_the_step_is_redone_for_a_new_system_only(copy):
    def run():
        return subprocess.run(
            [STEP, "--sets", "dev", copy], capture_output=True, text=True, check=True
        ).stderr

    assert "2 system(s)" in run()
    assert "up to date" in run()
    shutil.copytree(copy / "exp/lstm/decode_dev", copy / "exp/rover/decode_dev")
    assert "3 system(s)" in run()
