"""ARPA files: ours, and those of SRILM, KenLM and IRSTLM."""

import bz2
import gzip
import logging
import lzma
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import atomic_path
from satr.base.parallel import parallel_map, usable_cores
from satr.base.textfile import read_lines
from satr.lm._native import Symbols
from satr.lm.model import BOS, EOS, LOG_ZERO, MARKERS, UNKNOWN, Floats, Ids, Level, NgramModel, find

log = logging.getLogger(__name__)

T = TypeVar("T")

_BATCH = 1 << 16
_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,18})")
_BINARY = (b"satr n-gram automaton", b"mmap lm ")  # ours, and KenLM's
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, compresslevel=1, mtime=0),
    ".bz2": bz2.compress,
    ".xz": partial(lzma.compress, preset=1),
}
_AGAIN = "Copy the file again, or make the model again."


class _Section(NamedTuple):
    """N-grams as they are listed: a row of word numbers for each."""

    ids: Ids
    log_prob: Floats
    backoff: Floats
    line: Ids


def read_arpa(path: Path, encoding: str | None = None) -> NgramModel:
    """Read a plain or compressed file. Histories and suffixes that it lacks get their backed-off value."""
    _refuse_binary(path)
    words, sections = _Parser(path, encoding).parse()
    words = _respell(words)
    unigrams = sections[0]
    _sorting_order(path, unigrams.ids[:, 0], unigrams.line)
    if EOS not in unigrams.ids:
        raise SatrError(path, "has no 1-gram </s>, so no line could end.", "Train it with sentence markers.")
    levels = [Level.unigrams(np.full(len(words), LOG_ZERO, np.float32))]
    levels[0].log_prob[unigrams.ids[:, 0]] = unigrams.log_prob
    levels[0].backoff[unigrams.ids[:, 0]] = unigrams.backoff
    levels[0].log_prob[BOS] = LOG_ZERO

    added = 0
    while (k := len(levels)) < len(sections):
        ids, log_prob, backoff, line = sections[k]
        history, suffix = _locate(levels, ids[:, :-1]), _locate(levels, ids[:, 1:])
        missing = np.unique(np.concatenate([ids[history < 0, :-1], ids[suffix < 0, 1:]]), axis=0)
        if size := len(missing):
            # They may lack lower orders in turn, so the level below is built again.
            blanks = np.full(size, np.nan, np.float32), np.zeros(size, np.float32), np.zeros(size, np.int32)
            sections[k - 1] = _join([sections[k - 1], _Section(missing, *blanks)])
            levels.pop()
            added += size
            continue
        backed_off = levels[-1].backoff[history] + levels[-1].log_prob[suffix]
        log_prob = np.where(np.isnan(log_prob), backed_off, log_prob)
        i = _sorting_order(path, history.astype(np.int64) * len(words) + ids[:, -1], line)
        levels.append(Level(history[i], ids[i, -1], suffix[i], log_prob[i], backoff[i]))
    if added:
        log.info("%s: lower-order n-grams that are not listed, and so back off: %d.", path, added)
    levels[-1].backoff[:] = 0
    return NgramModel(words, levels)


def _refuse_binary(path: Path) -> None:
    if path.is_file():  # a pipe can be read only once
        with suppress(OSError), path.open("rb") as file:
            if file.read(32).startswith(_BINARY):
                raise SatrError(
                    path, "is a binary model, not ARPA.", "Give the ARPA file that it was made from."
                )


def _respell(words: list[str]) -> list[str]:
    """NFC, as our text is, and <unk> in lower case; unless the model has the word both ways."""
    taken, respelled = set(words), []
    for word in words:
        ours = UNKNOWN if word.lower() == UNKNOWN else unicodedata.normalize("NFC", word)
        respelled.append(word if ours in taken else ours)
        taken.add(ours)
    return respelled


def _locate(levels: list[Level], ids: Ids) -> Ids:
    ngram = ids[:, 0].copy()
    for k in range(1, ids.shape[1]):
        ngram = find(levels, k + 1, ngram, ids[:, k].copy())
    return ngram


def _sorting_order(path: Path, keys: np.ndarray, line: Ids) -> np.ndarray:
    order = np.argsort(keys)
    for i in np.flatnonzero(np.diff(keys[order]) == 0)[:1]:
        first, second = sorted(line[order[i : i + 2]])
        raise SatrError(f"{path}:{second}", f"repeats the n-gram of line {first}.", "Remove one of them.")
    return order


def _join(parts: list[_Section]) -> _Section:
    return _Section(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class _Parser:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path = path
        self._lines = read_lines(path, encoding)
        self._number = 0
        self._symbols = Symbols(MARKERS)

    def parse(self) -> tuple[list[str], list[_Section]]:
        # Toolkits put remarks before \data\.
        for self._number, line in islice(self._lines, 1000):  # noqa: B020
            if line.strip() == "\\data\\":
                break
            if line.strip() in ("iARPA", "qARPA"):
                raise self._error("is in a format of IRSTLM's own.", "Convert it with compile-lm --text=yes.")
        else:
            raise SatrError(self._path, "is not an ARPA file: it has no \\data\\ line at its start.")
        counts: list[int] = []
        while (match := _COUNT.fullmatch(line := self._next())) and int(match[1]) == len(counts) + 1:
            counts.append(int(match[2]))
        if not counts:
            raise self._error('expected "ngram 1=COUNT".')

        sections: list[_Section] = []
        for order, count in enumerate(counts, 1):
            if line != f"\\{order}-grams:":
                raise self._error(f"expected \\{order}-grams:, as the header lists {len(counts)} orders.")
            sections.append(self._section(order, count))
            if not (line := self._next()).startswith("\\"):
                raise self._error(f"there are more {order}-grams than the {count} in the header.")
        if line != "\\end\\":
            raise self._error(f"expected \\end\\, as the header lists {len(counts)} orders.")
        for _ in self._lines:  # a compressed file's checksum comes last
            pass
        return self._symbols.words(), sections

    def _section(self, order: int, count: int) -> _Section:
        known = len(self._symbols)
        parts = []
        for done in range(0, max(count, 1), _BATCH):
            wanted = min(_BATCH, count - done)
            numbers, lines = [], []
            for number, line in islice(self._lines, wanted):
                numbers.append(number)
                lines.append(line)
            ids, log_prob, backoff = self._symbols.parse_ngrams(lines, order)
            ids, good = ids.reshape(-1, order), len(log_prob)
            if good < len(lines) and lines[good].lstrip().startswith("\\"):
                self._number = numbers[good]
                raise self._error(f"there are {done + good} {order}-grams, and the header says {count}.")
            if good < len(lines):
                self._number = numbers[good]
                self._cut_short_unless(good + 1 < len(lines) or next(self._lines, None) is not None)
                raise self._error(
                    f"expected a log probability, a {order}-gram and perhaps a back-off weight."
                )
            self._number = numbers[-1] if numbers else self._number
            self._cut_short_unless(good == wanted)
            if order > 1 and len(self._symbols) > known:
                self._number = numbers[np.argmax(ids >= known) // order]
                raise self._error(f'"{self._symbols.words()[known]}" is not among the 1-grams.')
            if (log_prob > 1e-3).any():  # IRSTLM's rounding gives smaller ones
                self._number = numbers[np.argmax(log_prob > 1e-3)]
                raise self._error("the log probability is above zero.")
            part = (
                ids,
                log_prob.clip(LOG_ZERO, 0),
                backoff.clip(LOG_ZERO, -LOG_ZERO),
                np.array(numbers, np.int32),
            )
            # IRSTLM lists n-grams that cross sentences. No line can reach them.
            reachable = ~((ids[:, 1:] == BOS) | (ids[:, :-1] == EOS)).any(axis=1)
            parts.append(_Section._make(column[reachable] for column in part))
        return _join(parts)

    def _next(self) -> str:
        self._number, line = next(self._lines, (self._number, ""))
        self._cut_short_unless(bool(line))
        return line.strip()

    def _cut_short_unless(self, more: bool) -> None:
        if not more:
            raise self._error("the file is cut short: it ends before \\end\\.")

    def _error(self, cause: str, way_out: str = _AGAIN) -> SatrError:
        return SatrError(f"{self._path}:{self._number}", cause, way_out)


def write_arpa(model: NgramModel, path: Path) -> None:
    """Write tab-separated ARPA, compressed if the name ends in .gz, .bz2 or .xz."""
    symbols = Symbols(model.words)

    def render(block: bytes | tuple[int, int]) -> bytes:
        if isinstance(block, bytes):
            return block
        order, begin = block
        level = model.levels[order - 1]
        batch = slice(begin, min(begin + _BATCH, len(level)))
        ngram = np.arange(batch.start, batch.stop, dtype=np.int32)
        ids = np.empty((len(ngram), order), np.int32)
        for k in reversed(range(order)):
            ids[:, k] = model.levels[k].word[ngram]
            ngram = model.levels[k].history[ngram]
        return symbols.format_ngrams(ids, level.log_prob[batch], level.backoff[batch])

    counts = (b"ngram %d=%d\n" % (order, len(level)) for order, level in enumerate(model.levels, 1))
    blocks: list[bytes | tuple[int, int]] = [b"\\data\\\n" + b"".join(counts)]
    for order, level in enumerate(model.levels, 1):
        blocks += [b"\n\\%d-grams:\n" % order, *((order, begin) for begin in range(0, len(level), _BATCH))]
    write_blocks(path, [*blocks, b"\n\\end\\\n"], render)


def write_blocks(path: Path, blocks: Iterable[T], render: Callable[[T], bytes]) -> None:
    """Render and compress in threads: even at its fastest, gzip takes longer than estimation."""

    def pack(block: T) -> bytes:
        return _COMPRESSORS.get(path.suffix, bytes)(render(block))

    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.writelines(parallel_map(pack, blocks, min(usable_cores(), 4), threads=True))
