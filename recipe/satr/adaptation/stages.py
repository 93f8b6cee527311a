"""From prepared lines to a bundle: the labels and the language model, the rounds, and the priors."""

import logging
from dataclasses import replace
from random import Random

from satr.adaptation import language
from satr.adaptation.learner import extended
from satr.adaptation.lines import PreparedLine
from satr.adaptation.reading import Reader, starting_priors
from satr.adaptation.rounds import Rounds
from satr.adaptation.workspace import Workspace
from satr.bundle.manifest import Bundle
from satr.script.labelset import LabelSet

logger = logging.getLogger(__name__)

# As shares of the minutes: the most for the language model, and what is left for Python to start and to end.
_LANGUAGE, _SPARE = 0.08, 0.005
_LEAST_TO_HOLD_OUT, _HELD_OUT_SHARE, _MOST_HELD_OUT = 200, 0.04, 200
_OWN_OUTPUT_CER = 0.5
_LINES_FOR_PRIORS = 128


def adapted(
    start: Bundle, lines: list[PreparedLine], extra: list[str], workspace: Workspace, seed: int
) -> Bundle:
    """Its parts lie in the workspace, or are those of `start`. What an earlier run made is not made again."""
    old = LabelSet.read(start.model / "labels.txt")
    labels = language.extended_labels(old, [line.text for line in lines])
    priors = starting_priors(start.model, labels)
    training, held_out = _hold_out(lines, Random(seed))
    if not workspace.language.exists():
        if new := labels.labels[len(old) :]:
            logger.info(f"New labels: {' '.join(new)}")
        extended(start.model, labels).save(workspace.model)
        priors.write(workspace.model, labels)
        texts, seconds = [line.text for line in training if line.text], _LANGUAGE * workspace.seconds
        language.write_language(start, labels, texts, extra, seconds, Random(seed), workspace.language)
        workspace.save()
    bundle = replace(language.with_language(start, workspace.language), model=workspace.model)

    # The first reading also tells how long the last one will take.
    sample, began = Random(seed).sample(training, min(len(training), _LINES_FOR_PRIORS)), workspace.spent
    timed = held_out or sample[:16]
    before = Reader(start).error_rate(timed)
    if before < _OWN_OUTPUT_CER and all(line.text for line in timed):
        logger.warning(
            "The transcripts are just what the model reads already, so they may be its own earlier output. "
            "If they are, give --no-transcripts."
        )
    reserve = (workspace.spent - began) * (len(held_out) + len(sample)) / len(timed) + _seconds_to_write(
        bundle
    )
    reserve += _SPARE * workspace.seconds
    passages = language.read_passages(workspace.language)
    Rounds(bundle, start.model, training, passages, priors, workspace, seed).run(reserve)

    reader = Reader(bundle)
    reader.score(sample)
    reader.priors(priors).write(workspace.model, labels)
    if held_out:
        after = Reader(bundle).error_rate(held_out)
        logger.info(f"CER on {len(held_out)} held-out lines: {before:.2f} before, {after:.2f} now.")
        if after > before:
            logger.warning("The new bundle reads them worse than the old one. Check the transcripts.")
    return bundle


def _hold_out(lines: list[PreparedLine], random: Random) -> tuple[list[PreparedLine], list[PreparedLine]]:
    """The lines to train on, and a few transcribed ones that show what was gained."""
    transcribed = [n for n, line in enumerate(lines) if line.text]
    count = min(max(round(_HELD_OUT_SHARE * len(transcribed)), 20), _MOST_HELD_OUT)
    held = set(random.sample(transcribed, count if len(transcribed) >= _LEAST_TO_HOLD_OUT else 0))
    return [line for n, line in enumerate(lines) if n not in held], [lines[n] for n in sorted(held)]


def _seconds_to_write(bundle: Bundle) -> float:
    """With the last step of training, on a slow disk."""
    files = bundle.lm, bundle.graph and bundle.graph / "HLG.fst", bundle.model / "model.safetensors"
    return 1 + sum(file.stat().st_size for file in files if file) / 20e6
