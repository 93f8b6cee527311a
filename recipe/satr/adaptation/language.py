"""The language side of adaptation: the labels, the rescoring model, the graph, and text for pen lines."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from random import Random

from satr.adaptation.quiet import quiet
from satr.adaptation.reading import starting_priors
from satr.base.errors import SatrError
from satr.base.files import atomic_directory, read_record, write_lines, write_record
from satr.base.textfile import read_lines
from satr.bundle.manifest import Bundle
from satr.graph.from_text import write_graph_from_text
from satr.graph.lang import write_graph, write_lang
from satr.graph.stored import GRAPH_VERSION, REBUILD
from satr.lm.automaton import Automaton
from satr.lm.cleaning import Cleaner, scan_lines
from satr.lm.extension import in_units_of, mixed_with, to_model
from satr.lm.pruning import prune
from satr.lm.sampling import Sampler
from satr.script.joining import SPACE
from satr.script.labelset import LabelSet

logger = logging.getLogger(__name__)

_PASSAGES = "passages.txt"
_LINE_WORDS = 11
_PASSAGES_SAMPLED = 4000
_GRAPH_NGRAMS = 250_000
# What one slow core gets through in a second. They tell what fits into the minutes.
_NGRAMS_MIXED, _NGRAMS_COMPOSED = 500_000, 15_000


def extended_labels(labels: LabelSet, transcripts: Sequence[str]) -> LabelSet:
    """New labels come last, so that the others keep their numbers, and an old graph stays valid."""
    needed = LabelSet.from_texts(transcripts).labels
    return LabelSet([*labels.labels, *(x for x in needed if x not in labels.index and x != SPACE)])


def write_language(
    start: Bundle,
    labels: LabelSet,
    transcripts: Sequence[str],
    extra: Sequence[str],
    seconds: float,
    random: Random,
    path: Path,
) -> None:
    """Write the passages for pen lines, and those of lm.bin and graph that change, in about `seconds`."""
    old_labels = LabelSet.read(start.model / "labels.txt")
    # Their messages name temporary files.
    with quiet("satr.graph"), quiet("satr.lm"), atomic_directory(path, _PASSAGES) as fresh:
        passages = random.sample(extra, min(len(extra), _PASSAGES_SAMPLED))
        if start.lm:
            lm = Automaton.load(start.lm)
            lm.require_sound(start.lm)
            # The old text keeps the network from forgetting the words that the new text lacks.
            sampled = Sampler(lm, random).lines(min(_PASSAGES_SAMPLED, round(100 * seconds) + 100))
            passages += sampled
            if transcripts or extra:
                _mix(lm, labels, len(labels) > len(old_labels), transcripts, extra, sampled, seconds, fresh)
        elif extra and not start.graph:
            logger.info("Building a graph from the extra text.")
            write_lines(text := fresh / "extra text", [*transcripts, *extra])
            priors = starting_priors(start.model, labels).mean.tolist()
            write_graph_from_text(labels, [text], fresh / "graph", priors=priors)
        elif extra:
            logger.warning("The bundle has a graph but no lm.bin, so the extra text serves only pen lines.")
        if start.graph and len(labels) > len(old_labels) and not (fresh / "graph").exists():
            logger.warning("The graph is not rebuilt, so only --greedy can write the new labels.")
            _relabel(start.graph, labels, fresh / "graph")
        write_lines(fresh / _PASSAGES, passages or transcripts)


def with_language(start: Bundle, path: Path) -> Bundle:
    """`start`, with the parts that `write_language` made in place of its own."""
    graph, lm = path / "graph", path / "lm.bin"
    return replace(start, graph=graph if graph.exists() else start.graph, lm=lm if lm.exists() else start.lm)


def read_passages(path: Path) -> list[str]:
    return [line for _, line in read_lines(path / _PASSAGES)]


def _mix(
    lm: Automaton,
    labels: LabelSet,
    has_new_labels: bool,
    transcripts: Sequence[str],
    extra: Sequence[str],
    sampled: Sequence[str],
    seconds: float,
    out: Path,
) -> None:
    """The graph is rebuilt only for new labels or units. Otherwise rescoring brings in the new text."""
    if (seconds := seconds - len(lm.word) / _NGRAMS_MIXED) < 0:
        logger.warning("There is no time to mix the new text into the language model. Give more minutes.")
        return
    own = Cleaner(labels, diacritics=True, tatweel=True).clean(scan_lines(transcripts))
    outside = Cleaner(labels, like=transcripts or sampled).clean(scan_lines(extra, _LINE_WORDS))
    if extra and not any(map(str.isalpha, "".join(outside.words[2:]))):
        raise SatrError("--extra-text", "has no word that the labels can spell.", "Use the model's script.")
    own, outside = in_units_of(lm, own), in_units_of(lm, outside)
    if not (texts := [text for text in (own, outside) if text.size]):
        return
    logger.info(f"Mixing {sum(text.size for text in texts):,} tokens into the language model.")
    model = mixed_with(to_model(lm), texts, own if own.size else None)
    Automaton.from_model(model).save(out / "lm.bin")
    if not has_new_labels and len(model.words) == len(lm.words):
        return
    # A smaller first pass costs little, since its lattices are rescored.
    size = max(min(_GRAPH_NGRAMS, round(seconds * _NGRAMS_COMPOSED)), 2 * len(model.words))
    logger.info("Building the graph again, for the new labels or words.")
    Automaton.from_model(prune(model, size=size) if model.size > size else model).save(out / "first_pass.bin")
    write_lang(labels, out / "first_pass.bin", out / "lang")
    write_graph(out / "lang", out / "graph")


def _relabel(graph: Path, labels: LabelSet, out: Path) -> None:
    """The same graph, for a model with further labels."""
    fields = read_record(graph / "graph.json", GRAPH_VERSION, REBUILD)
    write_record(out / "graph.json", GRAPH_VERSION, fields | {"labels": labels.digest})
    labels.write(out / "labels.txt")
    for name in "HLG.fst", "words.txt":
        shutil.copyfile(graph / name, out / name)
