"""Teaching a bundle a new hand, from lines with or without transcripts. docs/adapting.md describes it."""

import hashlib
import logging
import math
import os
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random

from satr.adaptation import language
from satr.adaptation.inputs import find_documents
from satr.adaptation.lines import PreparedLine, prepare_lines, read_prepared, write_prepared
from satr.adaptation.reading import Reader, starting_priors
from satr.adaptation.start import choose_model, open_start, require_torch
from satr.adaptation.workspace import Workspace, open_workspace
from satr.base.errors import SatrError
from satr.bundle.manifest import Bundle
from satr.lm.building import find_sources
from satr.optical.stored import StoredModel
from satr.recognizer.parts import Name
from satr.script.labelset import LabelSet

__all__ = ["adapt"]

logger = logging.getLogger(__name__)

# The most that each may take, as a share of the minutes.
_PREPARING, _EXTRA_TEXT, _LANGUAGE = 0.3, 0.04, 0.08
_FEW_LINES = 100
_LEAST_TO_HOLD_OUT, _HELD_OUT_SHARE, _MOST_HELD_OUT = 200, 0.04, 200
_LINES_FOR_PRIORS = 128


def adapt(
    inputs: Name | Iterable[Name],
    output: Name,
    *,
    minutes: float,
    model: Name | None = None,
    extra_text: Name | Iterable[Name] = (),
    transcripts: bool = True,
    credits: str | Iterable[str] = (),
    licences: str | Iterable[str] = (),
    encoding: str | None = None,
    seed: int = 1,
) -> Path:
    """Adapt `model` to the lines of `inputs` within `minutes`, write the bundle `output`, and return it.

    The arguments are those of `satr adapt`. The same call goes on with a run that was stopped.

        recognizer = satr.Recognizer(satr.adapt("scans", "my_hand", minutes=10))
    """
    started, target = time.monotonic(), Path(output)
    if not 0 < minutes < math.inf:
        raise SatrError("--minutes", f"is {minutes}, and must be a number above 0.")
    require_torch()
    documents = find_documents(_listed(inputs), transcripts, encoding)
    texts = find_sources(list(map(Path, _listed(extra_text))))
    name = model or choose_model(documents)
    start = open_start(name, target)
    extra = language.read_extra_text(texts, _EXTRA_TEXT * 60 * minutes, encoding)

    files = [*(d.file.path for d in documents), start.model / "model.safetensors", start.lm, start.graph]
    digest = _digest(
        [_status(file) for file in files if file],
        [d.text for d in documents],
        extra,
        transcripts,
        minutes,
        seed,
    )
    with open_workspace(target, digest, 60 * minutes, started) as workspace:
        if not workspace.lines.exists():
            end, preparation = (
                _PREPARING * workspace.left + workspace.spent,
                StoredModel.load(start.model).spec.image,
            )
            found = prepare_lines(
                documents, preparation, transcripts, Random(seed), lambda: workspace.spent < end
            )
            write_prepared(workspace.lines, found)
            del found
        lines = read_prepared(workspace.lines, workspace.way_out)
        transcribed = sum(bool(line.text) for line in lines)
        logger.info(f"Adapting {name} to {len(lines):,} lines, of which {transcribed:,} have transcripts.")
        if len(lines) < _FEW_LINES:
            logger.warning(f"{len(lines)} lines are little to learn from. Give a few hundred if you can.")
        adapted = _learn(start, lines, extra, workspace, seed)
        own = f"Adapted on {transcribed:,} transcribed and {len(lines) - transcribed:,} model-labelled lines"
        replace(
            adapted,
            credits=tuple(dict.fromkeys([*start.credits, own, *_listed(credits)])),
            licences=tuple(dict.fromkeys([*start.licences, *_listed(licences)])),
        ).write(target)
        logger.info(f"Wrote {target} after {workspace.spent / 60:.1f} minutes.")
    return target


def _learn(
    start: Bundle, lines: list[PreparedLine], extra: list[str], workspace: Workspace, seed: int
) -> Bundle:
    from satr.adaptation.learner import write_extended
    from satr.adaptation.rounds import Rounds

    old = LabelSet.read(start.model / "labels.txt")
    labels = language.extended_labels(old, [line.text for line in lines])
    priors = starting_priors(start.model, labels)
    training, held_out = _hold_out(lines, Random(seed))
    if not workspace.language.exists():
        if new := labels.labels[len(old) :]:
            logger.info(f"New labels: {' '.join(new)}")
        write_extended(start.model, labels, workspace.model)
        priors.write(workspace.model, labels)
        texts, seconds = [line.text for line in training if line.text], _LANGUAGE * workspace.seconds
        language.write_language(start, labels, texts, extra, seconds, Random(seed), workspace.language)
        workspace.save()
    bundle = replace(language.with_language(start, workspace.language), model=workspace.model)

    # The first reading also tells how long the last one will take.
    sample, began = Random(seed).sample(training, min(len(training), _LINES_FOR_PRIORS)), workspace.spent
    timed = held_out or sample[:16]
    before = Reader(start).error_rate(timed)
    reserve = (workspace.spent - began) * (len(held_out) + len(sample)) / len(timed) + _seconds_to_write(
        bundle
    )
    Rounds(bundle, training, language.read_passages(workspace.language), priors, workspace, seed).run(reserve)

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


def _listed(names: Name | Iterable[Name]) -> list[str]:
    return [os.fspath(name) for name in ([names] if isinstance(names, str | os.PathLike) else names)]


def _status(path: Path) -> tuple[object, ...]:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ()
    return os.path.realpath(path), status.st_size, status.st_mtime_ns


def _digest(*facts: Sequence[object] | float) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()
