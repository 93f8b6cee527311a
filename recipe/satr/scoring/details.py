"""The files of a scoring directory: Kaldi's summary lines, and tab-separated tables."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, write_lines
from satr.base.textfile import read_lines
from satr.scoring.bootstrap import interval
from satr.scoring.counts import align, total
from satr.scoring.groups import Groups, group_lines
from satr.scoring.transcripts import ScoredLine, comparable, read_transcripts
from satr.script.tokens import tokenise

Row = Sequence[object]

_GAP = "***"  # as sclite and Kaldi show it
_COUNTS = ("words", "ins", "del", "sub", "WER", "characters", "character_errors", "CER")


def write_details(
    directory: Path,
    lines: Sequence[ScoredLine],
    hyp: Path,
    *,
    data: Path | None = None,
    train: Path | None = None,
    vocabulary: Path | None = None,
    encoding: str | None = None,
    lenient: bool = False,
) -> None:
    """Write best_wer, best_cer and wer_details/. Whatever else `directory` holds is kept."""
    training_texts = set(read_transcripts(train / "text", encoding, lenient).values()) if train else set()
    if vocabulary:
        words = {comparable(line.split()[0], lenient) for _, line in read_lines(vocabulary, encoding)}
        if not words:
            raise SatrError(vocabulary, "holds no words.", "Each line starts with a word, as in words.txt.")
    else:
        words = {word for text in training_texts for word in text.split()}
    words_of, characters_of = [line.words for line in lines], [line.characters for line in lines]
    aligned = [align(line.ref.split(), line.hyp.split()) for line in lines]
    word_pairs = Counter(pair for pairs in aligned for pair in pairs)

    tables: dict[str, Iterable[Row]] = {
        "per_utt": _per_line(lines, aligned),
        "word_confusions": _confusions(word_pairs),
        "character_confusions": _confusions(Counter(p for line in lines for p in align(line.ref, line.hyp))),
        "intervals": [
            ("measure", "rate", "low", "high"),
            ("WER", total(words_of).rate, *interval(words_of)),
            ("CER", total(characters_of).rate, *interval(characters_of)),
        ],
    }
    for name, groups in group_lines(lines, data, train, training_texts, encoding).items():
        tables[name] = _per_group(groups)
    if words:
        tables["known_words"], tables["unknown_words"] = _unknown_words(word_pairs, words)

    with atomic_directory(directory / "wer_details", "per_utt") as fresh:
        for name, rows in tables.items():
            write_lines(fresh / name, ("\t".join(map(_cell, row)) for row in rows))
    write_lines(directory / "best_cer", [total(characters_of).summary("CER", hyp)])
    write_lines(directory / "best_wer", [total(words_of).summary("WER", hyp)])


def _cell(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def _counts(lines: Sequence[ScoredLine]) -> Row:
    words, characters = total(line.words for line in lines), total(line.characters for line in lines)
    return (
        *(words.reference, words.insertions, words.deletions, words.substitutions, words.rate),
        *(characters.reference, characters.errors, characters.rate),
    )


def _per_line(lines: Sequence[ScoredLine], aligned: Sequence[list[tuple[str, str]]]) -> Iterator[Row]:
    yield "key", *_COUNTS, "operations", "reference", "hypothesis"
    for line, pairs in zip(lines, aligned, strict=True):
        marks = "".join(
            "C" if ref == hyp else "I" if not ref else "D" if not hyp else "S" for ref, hyp in pairs
        )
        yield line.key, *_counts([line]), marks, line.ref, line.hyp


def _per_group(groups: Groups) -> Iterator[Row]:
    yield "group", "lines", *_COUNTS
    for name, lines in groups.items():
        yield name, len(lines), *_counts(lines)


def _confusions(pairs: Counter[tuple[str, str]]) -> Iterator[Row]:
    yield "count", "reference", "hypothesis"
    for pair, count in sorted(pairs.items(), key=lambda item: (-item[1], item[0])):
        if pair[0] != pair[1]:
            yield count, *({"": _GAP, " ": "<space>"}.get(side, side) for side in pair)


def _unknown_words(pairs: Counter[tuple[str, str]], words: set[str]) -> tuple[list[Row], list[Row]]:
    """How known and unknown words fare, and each unknown one.

    A word is known if its tokens are, since the language model splits off punctuation and digits.
    """
    known = words.union(*map(tokenise, words))
    is_known = cache(lambda word: known.issuperset(tokenise(word)))
    said, wrong = Counter[str](), Counter[str]()
    for (ref, hyp), count in pairs.items():
        if ref:
            said[ref] += count
            wrong[ref] += count * (ref != hyp)
    unknown = sorted((word for word in said if not is_known(word)), key=lambda word: (-said[word], word))
    summary: list[Row] = [("group", "words", "share", "wrong", "rate")]
    for name, group in ("known", list(filter(is_known, said))), ("unknown", unknown):
        count, errors = sum(said[word] for word in group), sum(wrong[word] for word in group)
        summary.append((name, count, 100 * count / said.total(), errors, 100 * errors / max(count, 1)))
    return summary, [("count", "wrong", "word"), *((said[word], wrong[word], word) for word in unknown)]
