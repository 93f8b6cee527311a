"""The bundle to start from, and the checks that come before any work."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from satr.adaptation.inputs import Document
from satr.adaptation.lines import count_languages
from satr.adaptation.quiet import quiet
from satr.adaptation.workspace import unfinished
from satr.base.errors import SatrError
from satr.bundle.manifest import MANIFEST, Bundle, require_replaceable
from satr.bundle.shipped import ARABIC, URDU_OPEN, find_model, shipped_path
from satr.hmm.storage import is_hmm
from satr.recognizer.parts import Name

_DOCUMENTS_TO_CHOOSE = 24


def require_packages() -> None:
    """An installation for reading alone lacks them."""
    if missing := [name for name in ("torch", "pynini", "rapidfuzz") if not find_spec(name)]:
        cause = f"trains a network and builds a graph, and {missing[0]} is not installed."
        raise SatrError("satr adapt", cause, f"Run pip install {' '.join(missing)}.")


def choose_model(documents: Sequence[Document], finder: Path | None = None) -> Path:
    """The shipped bundle for the language of most lines, in a sample from all over the documents."""
    spread = documents[:: len(documents) // _DOCUMENTS_TO_CHOOSE + 1]
    with quiet("satr"):  # what is wrong with a line is said when it is prepared
        languages = count_languages(spread, finder)
    return shipped_path(URDU_OPEN if languages["ur"] > languages["ar"] else ARABIC)


def open_start(name: Name, output: Path) -> Bundle:
    """It must be safe from `output`, which must be ours to replace."""
    start, folder, target = Bundle.open(name), find_model(name).resolve(), output.resolve()
    if is_hmm(start.model):
        raise SatrError(name, "is an HMM, and only a CTC network can be adapted.", "Name another --model.")
    if target.is_relative_to(folder) or any(map(folder.is_relative_to, (target, unfinished(output)))):
        cause = f"would change {name}, the bundle that adaptation starts from."
        raise SatrError(output, cause, "Name a new directory.")
    if target.exists() and not (target / MANIFEST).exists() and (target.is_file() or any(target.iterdir())):
        raise SatrError(output, "exists, and is not a bundle.", "Name a new directory.")
    require_replaceable(output)
    return start
