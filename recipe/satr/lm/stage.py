"""Stage 4: from transcripts and outside text to the models of both passes."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from satr.errors import SatrError
from satr.files import atomic_path, write_lines
from satr.lm.arpa import write_arpa
from satr.lm.automaton import Automaton
from satr.lm.cleaning import Cleaner, alphabet, scan_lines
from satr.lm.estimation import estimate
from satr.lm.mixing import mix, mixing_weights
from satr.lm.model import NgramModel
from satr.lm.perplexity import evaluate
from satr.lm.pruning import prune
from satr.lm.text import Text
from satr.lm.units import Subwords, to_characters, to_words
from satr.lm.vocabulary import SPECIAL, make_vocabulary, rank_words
from satr.progress import track
from satr.script.labelset import LabelSet
from satr.script.tokens import WORD_START
from satr.textfile import read_lines

log = logging.getLogger(__name__)

MAX_SOURCES = 100
_ORDERS = {"word": 3, "subword": 4, "char": 7}
_VOCABULARY_SIZES = {"word": 60_000, "subword": 2000}


@dataclass(frozen=True)
class Options:
    """Those of steps/train_lm.sh. None is the default for the units."""

    units: str
    vocab_size: int | None
    order: int | None
    smoothing: str
    first_pass: str
    first_pass_size: int
    encoding: str | None


def train_models(
    labels: LabelSet, train: list[str], dev: list[str], extra: Sequence[Path], out: Path, options: Options
) -> None:
    """Write lm.arpa.gz, lm.bin, first_pass.arpa.gz and vocabulary.txt. `dev` gives weights, never counts."""
    sources = _read_sources(labels, train, find_sources(extra), options.encoding)
    held_out = Cleaner(diacritics=True, tatweel=True).clean(scan_lines(dev))
    vocabulary, (*texts, held_out) = _to_units([*sources.values()], held_out, labels, options)
    names, order = list(sources), options.order or _ORDERS[options.units]
    del sources

    def mixture(order: int, smoothing: str, report: bool = False) -> NgramModel:
        models = [estimate(text, vocabulary, order, smoothing) for text in texts]
        weights = mixing_weights(models, held_out)
        if report and len(models) > 1:
            for name, model, weight in zip(names, models, weights, strict=True):
                log.info(
                    "weight %.3f, perplexity %.2f: %s", weight, evaluate(model, held_out).perplexity, name
                )
        return mix(models, weights)

    def describe(name: str, model: NgramModel) -> None:
        result = evaluate(model, held_out)
        bits = -result.log_prob * 3.321928 / sum(len(line) + 1 for line in dev)
        shape = f"{options.units} {model.order}-gram, {len(vocabulary) - len(SPECIAL):,} units"
        per_character = "" if options.units == "word" else f", {bits:.3f} bits a character"
        log.info("%s: %s, %s n-grams; on dev, %s%s", name, shape, f"{model.size:,}", result, per_character)

    model = first_pass = mixture(order, options.smoothing, report=True)
    describe("lm.arpa.gz", model)
    if options.first_pass == "unigram":
        # Estimated anew, since the unigrams of a Kneser-Ney model are not frequencies.
        first_pass = mixture(1, "wb-interp")
    elif model.size > options.first_pass_size:
        histories = estimate(texts[0], vocabulary, max(order - 1, 1), "wb-interp")
        first_pass = prune(model, size=options.first_pass_size, histories=histories)
    texts.clear()

    write_lines(out / "vocabulary.txt", vocabulary[len(SPECIAL) :])
    write_arpa(model, out / "lm.arpa.gz")
    Automaton.from_model(model).save(out / "lm.bin")
    if first_pass is model:
        with atomic_path(out / "first_pass.arpa.gz") as temporary:
            shutil.copyfile(out / "lm.arpa.gz", temporary)
    else:
        describe("first_pass.arpa.gz", first_pass)
        write_arpa(first_pass, out / "first_pass.arpa.gz")


def find_sources(paths: Sequence[Path]) -> list[Path]:
    """The files named, and those in the folders named, less hidden ones."""
    files: dict[Path, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            visible = (p for p in path.rglob("*") if not any(n[0] == "." for n in p.relative_to(path).parts))
            if not (found := sorted(p for p in visible if p.is_file())):
                raise SatrError(path, "holds no files.", "Give text files, or a folder of them.")
        files |= {file.resolve(): file for file in found}
        if len(files) > MAX_SOURCES:
            cause = f"makes {len(files)} sources, one for each file, and the limit is {MAX_SOURCES}."
            raise SatrError(path, cause, "Join the files of each kind of text into one.")
    return list(files.values())


def _read_sources(
    labels: LabelSet, train: list[str], extra: list[Path], encoding: str | None
) -> dict[str, Text]:
    cleaner, name = Cleaner(labels, diacritics=True, tatweel=True), "the training text"
    sources = {name: cleaner.clean(scan_lines(train))}
    cleaner.report(name)
    if not sources[name].size:
        raise SatrError(name, "has no word that the labels can spell.", "Give the labels of this corpus.")
    cleaner = Cleaner(labels, like=train)
    line_words = max(round(sum(len(line.split()) for line in train) / len(train)), 5)
    for path in track(extra, "Reading text", len(extra)):
        text = cleaner.clean(scan_lines((line for _, line in read_lines(path, encoding)), line_words))
        cleaner.report(path)
        if text.size:
            sources[str(path)] = text
        else:
            log.warning("%s: has no word that the labels can spell, and is not used.", path)
    return sources


def _to_units(
    sources: list[Text], held_out: Text, labels: LabelSet, options: Options
) -> tuple[list[str], list[Text]]:
    """The vocabulary, and the sources and the held-out text in its units."""
    size = options.vocab_size or _VOCABULARY_SIZES.get(options.units, 0)
    if options.units == "word":
        texts = [to_words(text) for text in (*sources, held_out)]
        return make_vocabulary(rank_words(texts[:-1], texts[-1])[0][:size]), texts
    split = to_characters if options.units == "char" else Subwords(sources, size).split
    texts = [split(text) for text in (*sources, held_out)]
    return make_vocabulary(alphabet(labels).union([WORD_START], *(text.words for text in texts[:-1]))), texts
