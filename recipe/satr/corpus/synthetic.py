"""Synthetic lines to train on beside few real ones: outside text, in the hands of the demo's writers."""

import heapq
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

import regex

from satr.corpus.datadir import Line, read_data_dir, write_data_dir
from satr.corpus.demo.drawing import Writer, draw_page
from satr.corpus.demo.outlines import FONTS, can_draw
from satr.corpus.parallel import parallel_map
from satr.errors import SatrError
from satr.files import atomic_directory, write_record
from satr.lm.cleaning import substitutes
from satr.lm.stage import find_sources
from satr.progress import track
from satr.script.labelset import LabelSet
from satr.script.normalise import normalise
from satr.script.order import to_scan_order
from satr.textfile import read_lines

log = logging.getLogger(__name__)

_VERSION, _RECORD = 1, "synthetic.json"
_WORDS_FROM_A_PARAGRAPH = 30
_SELDOM_WRITTEN = regex.compile(r"[\p{M}\u0640]")
# Each word is drawn by itself, so a run of Latin words or of numbers would come in the wrong order.
_ARABIC_LETTER = regex.compile(r"\p{Bidi_Class=AL}")


def write_synthetic(
    real: Path, sources: Sequence[Path], path: Path, count: int, seed: int, jobs: int, encoding: str | None
) -> None:
    """A data directory of `count` lines as long as those of `real`, which its labels can spell."""
    transcripts, random = [line.text for line in read_data_dir(real) if line.text], Random(seed)
    labels, table = LabelSet.from_texts(transcripts), substitutes(transcripts)
    files = find_sources(sources)
    found = [word for file in files for word in _sample(file, count // len(files) + 1, random, encoding)]
    found = [_SELDOM_WRITTEN.sub("", normalise(word)).translate(table) for word in found]
    if not files:
        found = " ".join(transcripts).split()
    usable = {w for w in set(found) if _ARABIC_LETTER.search(w) and labels.encode(w) and can_draw(w)}
    if not usable:
        place = ", ".join(map(str, files)) or real
        raise SatrError(place, "has no word that the labels spell and the fonts draw.", "Give other text.")

    words = _endless([word for word in found if word in usable], bool(files), random)
    texts = {f"synthetic-{n:07}": _line(words, len(random.choice(transcripts))) for n in range(count)}
    with atomic_directory(path, _RECORD) as fresh:
        (fresh / "images").mkdir()
        drawn = parallel_map(partial(_draw, folder=fresh / "images", seed=seed), texts.items(), jobs)
        for _ in track(drawn, "Drawing synthetic lines", count):
            pass
        write_data_dir(fresh, (Line(key, Path("images", f"{key}.png"), texts[key], key) for key in texts))
        write_record(fresh / _RECORD, _VERSION, {"synthetic": True, "seed": seed})
    log.info(f"{path}: drew {count:,} synthetic lines.")


def _sample(file: Path, paragraphs: int, random: Random, encoding: str | None) -> Iterator[str]:
    """Runs of words from all over a file, which is read once. A paragraph's chance goes by its length."""
    lines = (line for _, line in read_lines(file, encoding))
    for line in heapq.nsmallest(paragraphs, lines, key=lambda line: random.expovariate(len(line))):
        words = line.split()
        start = random.randint(0, max(len(words) - _WORDS_FROM_A_PARAGRAPH, 0))
        yield from words[start : start + _WORDS_FROM_A_PARAGRAPH]


def _endless(words: list[str], in_order: bool, random: Random) -> Iterator[str]:
    """No sentence comes twice, or the network would learn it by heart."""
    if in_order:
        runs = [words[i : i + _WORDS_FROM_A_PARAGRAPH] for i in range(0, len(words), _WORDS_FROM_A_PARAGRAPH)]
        for run in random.sample(runs, len(runs)):
            yield from run
    while True:
        yield random.choice(words)


def _line(words: Iterator[str], length: int) -> str:
    text = next(words)
    while len(text) < length - 2:
        word = next(words)
        if to_scan_order(f"{text} {word}") != f"{to_scan_order(text)} {to_scan_order(word)}":
            break
        text += f" {word}"
    return text


def _draw(line: tuple[str, str], folder: Path, seed: int) -> None:
    key, text = line
    random = Random(f"{seed} {key}")
    writer = Writer.invent(key, random.choice(list(FONTS)), random)
    # Real hands leave less room between words than the demo's, and are less steady.
    writer = replace(writer, gap=random.uniform(0.1, 0.35), tremor=random.uniform(0.03, 0.05))
    image, _ = draw_page([text.split()], writer, "IUF", random)
    image.save(folder / f"{key}.png", compress_level=1)
