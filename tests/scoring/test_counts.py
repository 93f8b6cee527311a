import random
import re
import subprocess
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satr.scoring.counts import ErrorCounts, align, character_errors, total, word_errors

TEXTS = st.text("abc", max_size=7)


def test_kaldis_summary_line():
    counts = total([ErrorCounts(4800, 50, 60, 540), ErrorCounts(19, 2, 5, 3)])
    assert counts.summary("WER", "hyp") == "%WER 13.70 [ 660 / 4819, 52 ins, 65 del, 543 sub ] hyp"


def test_spaces_count_as_characters():
    assert character_errors("في البيت", "فيالبيت") == ErrorCounts(8, deletions=1)
    assert word_errors("في البيت", "فيالبيت") == ErrorCounts(2, deletions=1, substitutions=1)


def test_an_empty_side():
    assert word_errors("a b", "") == ErrorCounts(2, deletions=2)
    assert word_errors("", "a") == ErrorCounts(0, insertions=1)
    assert ErrorCounts().rate == 0


@cache
def every_alignment(ref, hyp):
    """Each (insertions, deletions, substitutions) that turns one into the other."""
    if not (ref and hyp):
        return {(len(hyp), len(ref), 0)}
    return (
        {(i + 1, d, s) for i, d, s in every_alignment(ref, hyp[1:])}
        | {(i, d + 1, s) for i, d, s in every_alignment(ref[1:], hyp)}
        | {(i, d, s + (ref[0] != hyp[0])) for i, d, s in every_alignment(ref[1:], hyp[1:])}
    )


@given(TEXTS, TEXTS)
def test_the_fewest_errors_and_then_the_most_matches(ref, hyp):
    best = ErrorCounts(len(ref), *min(every_alignment(ref, hyp), key=lambda counts: (sum(counts), counts[2])))
    assert character_errors(ref, hyp) == word_errors(" ".join(ref), " ".join(hyp)) == best


@given(TEXTS, TEXTS)
def test_the_alignment_is_the_one_that_is_counted(ref, hyp):
    pairs = align(ref, hyp)
    assert ("".join(a for a, _ in pairs), "".join(b for _, b in pairs)) == (ref, hyp)
    counted = total(ErrorCounts(len(a), not a, not b, bool(a and b and a != b)) for a, b in pairs)
    assert counted == character_errors(ref, hyp)


@pytest.mark.parametrize("by_character", [False, True])
def test_against_sclite(oracle, tmp_path, by_character):
    generator = random.Random(0)
    words = ["".join(generator.choices("ابتسطرلمنهوي", k=generator.randint(1, 5))) for _ in range(40)]

    def misread(word):
        other = generator.choice(words)
        return generator.choice([[], [other], [word + "ة"], [word, other], *10 * [[word]]])

    refs = [" ".join(generator.choices(words, k=generator.randint(1, 12))) for _ in range(500)]
    hyps = [" ".join(read for word in ref.split() for read in misread(word)) for ref in refs]
    for name, texts in ("ref", refs), ("hyp", hyps):
        # In its own character mode sclite drops spaces, so each character is given as a word.
        spelled = [" ".join(text.replace(" ", "_")) for text in texts] if by_character else texts
        (tmp_path / name).write_text("".join(f"{t} (w_{n:03})\n" for n, t in enumerate(spelled)), "utf-8")
    options = "-r ref trn -h hyp trn -i rm -e utf-8 -s -o pralign stdout"
    report = subprocess.check_output([oracle("sctk"), "sclite", *options.split()], cwd=tmp_path, text=True)
    scores = (map(int, row.split()) for row in re.findall(r"Scores: \(#C #S #D #I\)(.*)", report))
    theirs = [ErrorCounts(c + s + d, i, d, s) for c, s, d, i in scores]

    ours = map(character_errors if by_character else word_errors, refs, hyps)
    differing = [(a, b) for a, b in zip(ours, theirs, strict=True) if a != b]
    # sclite weighs a substitution 4 and a gap 3, so now and then it misses the fewest errors.
    assert len(differing) <= 5
    assert all(a.reference == b.reference and a.errors < b.errors for a, b in differing)
