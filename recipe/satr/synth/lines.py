"""Synthetic lines to train on beside few real ones: outside text, as pen lines."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from pathlib import Path
from random import Random

import regex

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, write_record
from satr.base.parallel import parallel_map
from satr.base.progress import track
from satr.data.datadir import Utterance, read_data_dir, write_data_dir
from satr.lm.cleaning import substitutes
from satr.lm.sources import find_sources
from satr.script.labelset import LabelSet
from satr.script.normalise import normalise
from satr.synth.pen import can_draw, draw_line
from satr.synth.pen.text import is_arabic_word, runs_of, sample_runs

log = logging.getLogger(__name__)

_VERSION, _RECORD = 1, "synthetic.json"
_NO_WORD = "has no word that the labels spell and the pen draws."
_SELDOM_WRITTEN = regex.compile(r"[\p{M}\u0640]")


def write_synthetic(
    real: Path, sources: Sequence[Path], path: Path, count: int, seed: int, jobs: int, encoding: str | None
) -> None:
    """A data directory of `count` lines as long as those of `real`, which its labels can spell."""
    transcripts, random = [line.text for line in read_data_dir(real) if line.text], Random(seed)
    labels, table = LabelSet.from_texts(transcripts), substitutes(transcripts)

    @cache
    def is_usable(word: str) -> bool:
        return is_arabic_word(word) and bool(labels.encode(word)) and can_draw(word)

    files, usable = find_sources(sources), []
    for file in files:
        sample = " ".join(sample_runs(file, count // len(files) + 1, random, encoding)).split()
        found = (_SELDOM_WRITTEN.sub("", normalise(word)).translate(table) for word in sample)
        usable += (kept := list(filter(is_usable, found)))
        if not kept and len(files) > 1:
            log.warning(f"{file}: {_NO_WORD}")
    if not files:
        usable = list(filter(is_usable, " ".join(transcripts).split()))
    if not usable:
        raise SatrError(", ".join(map(str, sources)) or real, _NO_WORD, "Give other text.")

    words = _endless(usable, bool(files), random)
    texts = {f"synthetic-{n:07}": _line(words, len(random.choice(transcripts))) for n in range(count)}
    write_pen_lines(texts, path, seed, jobs)
    log.info(f"{path}: drew {count:,} synthetic lines, from {len(set(usable)):,} different words.")


def write_pen_lines(texts: Mapping[str, str], path: Path, seed: int, jobs: int) -> None:
    """A data directory with each of these texts, by its key, in a hand of its own."""
    with atomic_directory(path, _RECORD) as fresh:
        (fresh / "images").mkdir()
        drawn = parallel_map(partial(_draw, folder=fresh / "images", seed=seed), texts.items(), jobs)
        for _ in track(drawn, "Drawing synthetic lines", len(texts)):
            pass
        write_data_dir(
            fresh, (Utterance(key, Path("images", f"{key}.png"), texts[key], key) for key in texts)
        )
        write_record(fresh / _RECORD, _VERSION, {"synthetic": True, "seed": seed})


def _endless(words: list[str], in_order: bool, random: Random) -> Iterator[str]:
    """No sentence comes twice, or the network would learn it by heart."""
    if in_order:
        runs = list(runs_of(iter(words)))
        yield from chain.from_iterable(random.sample(runs, len(runs)))
    while True:
        yield random.choice(words)


def _line(words: Iterator[str], length: int) -> str:
    text = next(words)
    while len(text) < length - 2:
        text += f" {next(words)}"
    return text


def _draw(line: tuple[str, str], folder: Path, seed: int) -> None:
    key, text = line
    draw_line(text, f"{seed} {key}").save(folder / f"{key}.png", compress_level=1)
