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

from satr.adaptation.inputs import find_documents, read_extra_text
from satr.adaptation.lines import prepare_lines, read_prepared, write_prepared
from satr.adaptation.start import choose_model, open_start, require_packages
from satr.adaptation.workspace import open_workspace
from satr.base.errors import SatrError
from satr.bundle.manifest import MANIFEST
from satr.lm.sources import find_sources
from satr.recognizer.models import load_model
from satr.recognizer.parts import Name
from satr.recognizer.segmenting import Layout

__all__ = ["adapt"]

logger = logging.getLogger(__name__)

# The most that each may take, as a share of the minutes.
_PREPARING, _EXTRA_TEXT = 0.3, 0.04
_FEW_LINES = 100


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
    layout: Layout = "auto",
    upright: bool = False,
    finder: Name | None = None,
) -> Path:
    """Adapt `model` to the lines of `inputs` within `minutes`, write the bundle `output`, and return it.

    The arguments are those of `satr adapt`. The same call goes on with a run that was stopped.

        recognizer = satr.Recognizer(satr.adapt("scans", "my_hand", minutes=10))
    """
    started, target = time.monotonic(), Path(output)
    if not 0 < minutes < math.inf:
        raise SatrError("--minutes", f"is {minutes}, and must be a number above 0.")
    require_packages()
    from satr.adaptation.stages import adapted  # which imports them

    documents = find_documents(_listed(inputs), transcripts, encoding)
    texts = find_sources(list(map(Path, _listed(extra_text))))
    own_finder = None if finder is None else Path(finder)
    name = model or choose_model(documents, own_finder)
    start = open_start(name, target)
    extra = read_extra_text(texts, _EXTRA_TEXT * 60 * minutes, encoding)

    # Not the bundle's graph itself, which may be a copy in a cache that does not last.
    files = [*(d.file.path for d in documents), start.model / "model.safetensors", start.model / MANIFEST]
    digest = _digest(
        [_status(file) for file in files],
        [d.text for d in documents],
        extra,
        transcripts,
        minutes,
        seed,
        [layout, upright, own_finder],
    )
    with open_workspace(target, digest, 60 * minutes, started) as workspace:
        if not workspace.lines.exists():
            end, network = _PREPARING * workspace.left + workspace.spent, load_model(start.model)
            found = prepare_lines(
                documents,
                network.preparation,
                transcripts,
                Random(seed),
                lambda: workspace.spent < end,
                network,
                layout=layout,
                upright=upright,
                finder=own_finder,
            )
            write_prepared(workspace.lines, found)
            del found
        lines = read_prepared(workspace.lines, workspace.way_out)
        transcribed = sum(bool(line.text) for line in lines)
        logger.info(
            f"Adapting {Path(name).name} to {len(lines):,} lines, of which {transcribed:,} have transcripts."
        )
        if len(lines) < _FEW_LINES:
            logger.warning(f"{len(lines)} lines are little to learn from. Give a few hundred if you can.")
        bundle = adapted(start, lines, extra, workspace, seed)
        own = f"Adapted on {transcribed:,} transcribed and {len(lines) - transcribed:,} model-labelled lines"
        replace(
            bundle,
            credits=tuple(dict.fromkeys([*start.credits, own, *_listed(credits)])),
            licences=tuple(dict.fromkeys([*start.licences, *_listed(licences)])),
        ).write(target)
        logger.info(f"Wrote {target} after {workspace.spent / 60:.1f} minutes.")
    return target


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
