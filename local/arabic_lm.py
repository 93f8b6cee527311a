"""The language models of the bundle `arabic`: subword 4-grams of outside text alone, pruned to ship.

Usage: arabic_lm.py LABELS DEV_DIR LM_DIR TEXT...

The transcripts of DEV_DIR only weigh the sources against each other.
"""

import logging
import sys
from pathlib import Path

import regex

from satr.base.textfile import read_lines
from satr.data.datadir import read_data_dir
from satr.lm.arpa import write_arpa
from satr.lm.automaton import Automaton
from satr.lm.cleaning import Cleaner, alphabet, scan_lines
from satr.lm.estimation import estimate
from satr.lm.mixing import mix, mixing_weights
from satr.lm.model import NgramModel
from satr.lm.perplexity import evaluate
from satr.lm.pruning import prune
from satr.lm.text import Text
from satr.lm.units import Subwords
from satr.lm.vocabulary import make_vocabulary
from satr.script.labelset import LabelSet
from satr.script.tokens import WORD_START

logger = logging.getLogger(__name__)

_SUBWORDS, _ORDER, _LINE_WORDS = 4000, 4, 11
_RESCORING_NGRAMS, _GRAPH_NGRAMS = 3_500_000, 300_000
_COST_STEP = 1 / 16  # in nats: rounded costs pack into far fewer bytes
# Of the vowel marks, everyday handwriting keeps only the fathatan, and puts it on the alif.
_SELDOM_WRITTEN = regex.compile(r"[\u064c-\u0652\u0670]")
_USUAL_SIGNS = ["يك'\"-،؛؟%"]


def read_source(path: Path, cleaner: Cleaner) -> Text:
    lines = (_SELDOM_WRITTEN.sub("", line).replace("\u064bا", "ا\u064b") for _, line in read_lines(path))
    text = cleaner.clean(scan_lines(lines, _LINE_WORDS))
    cleaner.report(path)
    return text


def mixture(texts: list[Text], dev: Text, vocabulary: list[str], order: int, smoothing: str) -> NgramModel:
    models = [estimate(text, vocabulary, order, smoothing) for text in texts]
    weights = mixing_weights(models, dev)
    logger.info(f"{smoothing}: the sources weigh {', '.join(f'{weight:.2f}' for weight in weights)}.")
    return mix(models, weights)


def main(labels_file: Path, dev_dir: Path, out: Path, *files: Path) -> None:
    labels = LabelSet.read(labels_file)
    cleaner = Cleaner(labels, like=_USUAL_SIGNS, diacritics=True)
    sources = [read_source(file, cleaner) for file in files]
    split = Subwords(sources, _SUBWORDS).split
    texts = [split(source) for source in sources]
    dev = split(cleaner.clean(scan_lines(line.text for line in read_data_dir(dev_dir))))
    vocabulary = make_vocabulary(alphabet(labels).union([WORD_START], *(text.words for text in texts)))

    whole = mixture(texts, dev, vocabulary, _ORDER, "kn-interp")
    histories = mixture(texts, dev, vocabulary, _ORDER - 1, "wb-interp")
    rescoring = prune(whole, size=_RESCORING_NGRAMS, histories=histories)
    first_pass = prune(rescoring, size=_GRAPH_NGRAMS, histories=histories)
    for model in whole, rescoring, first_pass:
        logger.info(f"{model.size:,} n-grams: on dev, {evaluate(model, dev)}")
    automaton = Automaton.from_model(rescoring)
    for costs in automaton.cost, automaton.backoff_cost:
        costs[:] = (costs / _COST_STEP).round() * _COST_STEP
    automaton.save(out / "lm.bin")
    write_arpa(first_pass, out / "first_pass.arpa.gz")


if __name__ == "__main__":
    if len(sys.argv) < 5:
        sys.exit(__doc__)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    main(*map(Path, sys.argv[1:]))
