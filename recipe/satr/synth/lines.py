"""Synthetic lines to train on beside few real ones: outside text, in the hands of the demo's writers."""

import heapq
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from random import Random

import regex

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, write_record
from satr.base.parallel import parallel_map
from satr.base.progress import track
from satr.base.textfile import read_lines
from satr.data.datadir import Utterance, read_data_dir, write_data_dir
from satr.lm.building import find_sources
from satr.lm.cleaning import substitutes
from satr.script.labelset import LabelSet
from satr.script.normalise import normalise
from satr.script.order import to_scan_order
from satr.synth.demo.drawing import Writer, draw_page
from satr.synth.demo.outlines import fonts_for

log = logging.getLogger(__name__)

_VERSION, _RECORD = 1, "synthetic.json"
_WORDS_IN_A_RUN = 30
_LONGEST_WORD = 30
_NO_WORD = "has no word that the labels spell and the fonts draw."
_SELDOM_WRITTEN = regex.compile(r"[\p{M}\u0640]")
# Each word is drawn by itself, so a run of Latin words or of numbers would come in the wrong order.
_ARABIC_LETTER = regex.compile(r"\p{Bidi_Class=AL}")


def write_synthetic(
    real: Path, sources: Sequence[Path], path: Path, count: int, seed: int, jobs: int, encoding: str | None
) -> None:
    """A data directory of `count` lines as long as those of `real`, which its labels can spell."""
    transcripts, random = [line.text for line in read_data_dir(real) if line.text], Random(seed)
    labels, table = LabelSet.from_texts(transcripts), substitutes(transcripts)

    @cache
    def is_usable(word: str) -> bool:
        is_arabic = len(word) <= _LONGEST_WORD and _ARABIC_LETTER.search(word)
        return bool(is_arabic and labels.encode(word) and fonts_for(word))

    files, usable = find_sources(sources), []
    for file in files:
        sample = _sample(file, count // len(files) + 1, random, encoding)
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
    with atomic_directory(path, _RECORD) as fresh:
        (fresh / "images").mkdir()
        drawn = parallel_map(partial(_draw, folder=fresh / "images", seed=seed), texts.items(), jobs)
        for _ in track(drawn, "Drawing synthetic lines", count):
            pass
        write_data_dir(
            fresh, (Utterance(key, Path("images", f"{key}.png"), texts[key], key) for key in texts)
        )
        write_record(fresh / _RECORD, _VERSION, {"synthetic": True, "seed": seed})
    log.info(f"{path}: drew {count:,} synthetic lines, from {len(set(usable)):,} different words.")


def _sample(file: Path, count: int, random: Random, encoding: str | None) -> Iterator[str]:
    """The words of `count` runs from all over a file, which is read once, however it is cut into lines."""
    words = chain.from_iterable(line.split() for _, line in read_lines(file, encoding))
    return chain.from_iterable(heapq.nsmallest(count, _runs(words), key=lambda _: random.random()))


def _runs(words: Iterator[str]) -> Iterator[list[str]]:
    while run := list(islice(words, _WORDS_IN_A_RUN)):
        yield run


def _endless(words: list[str], in_order: bool, random: Random) -> Iterator[str]:
    """No sentence comes twice, or the network would learn it by heart."""
    if in_order:
        runs = list(_runs(iter(words)))
        yield from chain.from_iterable(random.sample(runs, len(runs)))
    while True:
        yield random.choice(words)


def _line(words: Iterator[str], length: int) -> str:
    text = next(words)
    while len(text) < length - 2:
        word = next(words)
        longer = f"{text} {word}"
        if to_scan_order(longer) != f"{to_scan_order(text)} {to_scan_order(word)}" or not fonts_for(longer):
            break
        text = longer
    return text


def _draw(line: tuple[str, str], folder: Path, seed: int) -> None:
    key, text = line
    random = Random(f"{seed} {key}")
    writer = Writer.invent(key, random.choice(fonts_for(text)), random)
    # Real hands leave less room between words than the demo's, and are less steady.
    writer = replace(writer, gap=random.uniform(0.1, 0.35), tremor=random.uniform(0.03, 0.05))
    image, _ = draw_page([text.split()], writer, "IUF", random)
    image.save(folder / f"{key}.png", compress_level=1)
