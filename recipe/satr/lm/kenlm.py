"""Interpolated Kneser-Ney by KenLM's lmplz, which sorts on disk under a memory cap."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import scratch_directory
from satr.lm.arpa import read_arpa, write_arpa, write_blocks
from satr.lm.model import BOS, LOG_ZERO, MARKERS, UNKNOWN, Level, NgramModel, to_logs, to_probs
from satr.lm.text import batches
from satr.lm.vocabulary import make_vocabulary

# lmplz refuses <unk> in its text, so unknown words go by this name.
_STAND_IN = "<satr-unk>"
_ZERO_DISCOUNT = re.compile(r" D\d\+?=0\s")
_SMALL_TEXT = 1 << 24  # bytes


class UnfitTextError(Exception):
    """The text is too small or too even for lmplz. The built-in estimator can take it."""


def find_lmplz() -> str | None:
    """On PATH, or where utils/install_kenlm.sh puts it, beside .venv."""
    return shutil.which("lmplz") or shutil.which("lmplz", path=Path(sys.prefix).parent / "tools" / "bin")


class Lmplz:
    """`memory` is as lmplz takes it, such as 2G. Temporary files go in `scratch`."""

    def __init__(self, program: str, order: int, memory: str, scratch: Path) -> None:
        self._command = [program, "--order", str(order), "--memory", memory, "--discount_fallback"]
        self._scratch = scratch

    def estimate(self, lines: Iterable[str], vocabulary: list[str]) -> NgramModel:
        with self._run(lines, vocabulary) as (arpa, _):
            return _adopt(read_arpa(arpa), vocabulary)

    def train(self, lines: Iterable[str], vocabulary: list[str] | None, output: Path) -> None:
        """Write the model. It is held in memory only if there is a vocabulary, or <unk> in the text."""
        with self._run(lines, vocabulary) as (arpa, has_unknown):
            if vocabulary or has_unknown:
                model = read_arpa(arpa)
                write_arpa(_adopt(model, vocabulary or make_vocabulary({*model.words} - {_STAND_IN})), output)
            else:
                with arpa.open("rb") as file:
                    write_blocks(output, iter(lambda: file.read(1 << 22), b""), bytes)

    @contextmanager
    def _run(self, lines: Iterable[str], vocabulary: list[str] | None) -> Iterator[tuple[Path, bool]]:
        with scratch_directory(self._scratch / "lmplz") as directory:
            arpa, messages = Path(directory, "lm.arpa"), Path(directory, "log")
            command = [*self._command, "--temp_prefix", str(directory), "--arpa", str(arpa)]
            if vocabulary:
                command += ["--vocab_pad", str(len(vocabulary) - 1)]
            with messages.open("wb") as file:
                status, size, has_unknown = _feed(command, file.fileno(), _blocks(lines, vocabulary))
            said = messages.read_text(errors="replace")
            if _ZERO_DISCOUNT.search(said) or (status and size < _SMALL_TEXT and "=== 2/5" in said):
                raise UnfitTextError
            if status:
                cause = f"failed with status {status}: {' '.join(said.strip().splitlines()[-2:])}"
                raise SatrError(command[0], cause, "Check --memory and the disk, or use --estimator builtin.")
            yield arpa, has_unknown


def _blocks(lines: Iterable[str], vocabulary: list[str] | None) -> Iterator[bytes]:
    known = set(vocabulary or ())

    def spell(line: str) -> str:
        if not known and "<" not in line:
            return line
        words = (word for word in line.split() if word not in MARKERS)
        return " ".join(w if w != UNKNOWN and (w in known or not known) else _STAND_IN for w in words)

    return ("\n".join([*map(spell, batch), ""]).encode() for batch in batches(lines))


def _feed(command: list[str], stderr: int, blocks: Iterable[bytes]) -> tuple[int, int, bool]:
    """Run it. Returns its status, the size of the text, and whether that had unknown words."""
    size, has_unknown = 0, False
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=stderr)
    assert process.stdin
    try:
        with suppress(BrokenPipeError), process.stdin:
            for block in blocks:
                size, has_unknown = size + len(block), has_unknown or _STAND_IN.encode() in block
                process.stdin.write(block)
        return process.wait(), size, has_unknown
    finally:
        process.kill()
        process.wait()


def _adopt(model: NgramModel, vocabulary: list[str]) -> NgramModel:
    """Number the model by `vocabulary`. What lmplz calls <unk> stands for each word that it never saw."""
    slot, unigrams = model.words.index(UNKNOWN), model.levels[0]
    if len(model.words) > len(vocabulary):  # it saw them all, so that share is spare
        _spread(model, 10 ** float(unigrams.log_prob[slot]) / (len(vocabulary) - 1))
    index = {word: i for i, word in enumerate(vocabulary)}
    number = np.array([index.get(word, index[UNKNOWN]) for word in model.words], np.int32)
    levels = [Level.unigrams(np.full(len(vocabulary), unigrams.log_prob[slot]))]
    levels[0].log_prob[np.delete(number, slot)] = np.delete(unigrams.log_prob, slot)
    levels[0].backoff[np.delete(number, slot)] = np.delete(unigrams.backoff, slot)
    levels[0].log_prob[BOS] = LOG_ZERO
    place = number
    while model.order > 1:
        old = model.levels.pop(1)
        history, word = place[old.history], number[old.word]
        i = np.argsort(history.astype(np.int64) << 32 | word)
        levels.append(Level(history[i], word[i], place[old.suffix[i]], old.log_prob[i], old.backoff[i]))
        place = np.empty(len(i), np.int32)
        place[i] = np.arange(len(i))
    return NgramModel(vocabulary, levels)


def _spread(model: NgramModel, mass: float) -> None:
    """Raise the uniform distribution, below the unigrams, by `mass` for each word."""
    extra = np.full(len(model.words), mass)
    for k, level in enumerate(model.levels):
        if k:
            extra = extra[level.suffix] * to_probs(model.levels[k - 1].backoff[level.history])
        level.log_prob = to_logs(to_probs(level.log_prob) + extra)
