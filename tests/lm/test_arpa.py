import gzip
import math
import shutil
import subprocess
from pathlib import Path

import pytest

from satr.base.errors import SatrError
from satr.lm.arpa import read_arpa, write_arpa
from satr.lm.perplexity import evaluate, score_tokens
from satr.lm.text import Text
from tests.lm.helpers import Arpa, random_lines, train, write

GOOD = """\\data\\
ngram 1=5
ngram 2=3
ngram 3=1

\\1-grams:
-99\t<s>\t-0.5
-0.7\t</s>
-1.5\t<unk>
-0.4\tكتب\t-0.3
-0.6\tقلم\t-0.2

\\2-grams:
-0.2\t<s> كتب\t-0.1
-0.3\tكتب قلم\t-0.4
-0.25\tقلم </s>

\\3-grams:
-0.05\t<s> كتب قلم

\\end\\
"""
LINES = Text.from_lines(["كتب قلم", "قلم كتب"])
SCORES = [-0.2, -0.05, -0.4 - 0.25, -0.5 - 0.6, -0.2 - 0.4, -0.3 - 0.7]


def read(directory, content, encoding=None):
    path = directory / "lm.arpa"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_arpa(path, encoding)


SPELLINGS = {
    "as it is": GOOD,
    "SRILM's blank first line": "\n" + GOOD,
    "KenLM's remarks": "# Input file: text\n# Token count: 4\n" + GOOD.replace("-99\t<s>", "0\t<s>"),
    "IRSTLM's padded counts": GOOD.replace("ngram 1=5", "ngram  1=     5"),
    "spaces": GOOD.replace("\t", "  "),
    "exponents": GOOD.replace("-0.05", "-5e-2"),
    "upper case": GOOD.replace("<unk>", "<UNK>"),
    "Windows": "\ufeff" + GOOD.replace("\n", "\r\n"),
    "UTF-16": GOOD.encode("utf-16"),
    "gzip, under a plain name": gzip.compress(GOOD.encode()),
    "no last newline": GOOD.rstrip(),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_reads(tmp_path, name):
    model = read(tmp_path, SPELLINGS[name])
    assert model.words == ["<s>", "</s>", "<unk>", "كتب", "قلم"]
    assert score_tokens(model, LINES) == pytest.approx(SCORES)


def test_decomposed_words_are_composed_unless_that_would_merge_two(tmp_path):
    decomposed = GOOD.replace("كتب", "\u0627\u0654")
    assert read(tmp_path, decomposed).words[3:] == ["أ", "قلم"]
    assert read(tmp_path, decomposed.replace("قلم", "أ")).words[3:] == ["\u0627\u0654", "أ"]


def test_a_code_page_must_be_named(tmp_path):
    with pytest.raises(SatrError, match=r"(?s)lm.arpa:10: is not UTF-8.*cp1256"):
        read(tmp_path, GOOD.encode("cp1256"))
    assert score_tokens(read(tmp_path, GOOD.encode("cp1256"), "cp1256"), LINES) == pytest.approx(SCORES)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ngram 2=3", "ngram 2=4", ":18: there are 3 2-grams, and the header says 4"),
        ("ngram 2=3", "ngram 2=2", ":16: there are more 2-grams than the 2"),
        ("ngram 2=3", "ngram 2=999999999999", ":18: there are 3 2-grams"),
        ("ngram 3=1\n", "", r":17: expected \\end"),
        ("ngram 3=1\n", "ngram 3=1\nngram 4=1\n", r":22: expected \\4-grams"),
        ("قلم </s>", "ورق </s>", ':16: "ورق" is not among the 1-grams'),
        ("قلم </s>", "كتب قلم", ":16: repeats the n-gram of line 15"),
        ("-0.25", "nan", ":16: expected a log probability"),
        ("-0.25", "-0,25", ":16: expected a log probability"),
        ("-0.25", "0.25", ":16: the log probability is above zero"),
        ("قلم </s>", "قلم", ":16: expected a log probability, a 2-gram"),
        ("</s>", "end", "has no 1-gram </s>"),
        ("\\data\\", "", "is not an ARPA file"),
        ("\\data\\", "satr n-gram automaton\n\0", "is a binary model"),
        ("\\data\\", "iARPA\n\\data\\", ":1: is in a format of IRSTLM's own"),
    ],
)
def test_refuses(tmp_path, old, new, message):
    with pytest.raises(SatrError, match=message):
        read(tmp_path, GOOD.replace(old, new))


def test_every_truncation_is_refused(tmp_path):
    for data in GOOD.rstrip().encode(), gzip.compress(GOOD.encode()):
        for size in range(len(data)):
            with pytest.raises(SatrError):
                read(tmp_path, data[:size])
    with pytest.raises(SatrError, match=":15: the file is cut short"):
        read(tmp_path, GOOD[: GOOD.index("قلم\t-0.4")])


@pytest.mark.parametrize(
    ("line", "scores"),
    [
        ("-0.3\tكتب قلم\t-0.4\n", [-0.2, -0.05, -0.25]),
        ("-0.2\t<s> كتب\t-0.1\n", [-0.5 - 0.4, -0.05, -0.4 - 0.25]),
    ],
    ids=["suffix", "history"],
)
def test_a_missing_lower_order_backs_off(tmp_path, line, scores):
    model = read(tmp_path, GOOD.replace(line, "").replace("ngram 2=3", "ngram 2=2"))
    assert score_tokens(model, LINES) == pytest.approx(scores + SCORES[3:])


def test_perplexity_leaves_out_unknown_words(tmp_path):
    result = evaluate(read(tmp_path, GOOD), Text.from_lines(["كتب ورق"]))
    assert (result.lines, result.tokens, result.unknown) == (1, 2, 1)
    assert result.perplexity == pytest.approx(10 ** ((0.2 + 0.7) / 2))


def test_writing_in_many_blocks_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("satr.lm.arpa._BATCH", 50)
    model, text = train(random_lines(0), 4), Text.from_lines(random_lines(1))
    write_arpa(model, tmp_path / "lm.arpa.gz")
    again = read_arpa(tmp_path / "lm.arpa.gz")
    assert again.size == model.size == len(Arpa(tmp_path / "lm.arpa.gz").prob)
    assert score_tokens(again, text) == pytest.approx(score_tokens(model, text), abs=1e-6)


def test_kenlm_reads_ours_and_scores_alike(tmp_path):
    kenlm = pytest.importorskip("kenlm")
    model, lines = train(random_lines(0), 4, "wb"), random_lines(1, words=35)
    write_arpa(model, tmp_path / "lm.arpa")
    theirs = kenlm.Model(str(tmp_path / "lm.arpa"))
    expected = [-math.inf if oov else score for line in lines for score, _, oov in theirs.full_scores(line)]
    assert score_tokens(model, Text.from_lines(lines)) == pytest.approx(expected, abs=1e-5)


def test_reads_what_irstlm_writes(tmp_path):
    if not (tlm := shutil.which("tlm") or shutil.which("tlm", path=Path("/usr/lib/irstlm/bin"))):
        pytest.skip("IRSTLM is not installed")
    write(tmp_path / "text", [f"<s> {line} </s>" for line in random_lines(0)])
    subprocess.run([tlm, "-tr=text", "-n=3", "-lm=wb", "-o=lm.arpa"], cwd=tmp_path, check=True)
    theirs, lines = Arpa(tmp_path / "lm.arpa"), random_lines(1, 20)
    sentences = [("<s>", *line.split(), "</s>") for line in lines]
    expected = [math.log10(theirs.p(s[:i][-2:], s[i])) for s in sentences for i in range(1, len(s))]
    scores = score_tokens(read_arpa(tmp_path / "lm.arpa"), Text.from_lines(lines))
    assert scores == pytest.approx(expected, abs=1e-5)
