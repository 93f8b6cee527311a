"""Decode directories: lat.<job>.gz in Kaldi's text form, and what is needed to read them."""

import lzma
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import atomic_path, read_record, write_record
from satr.base.textfile import open_bytes
from satr.graph.symbols import read_symbols, write_symbols
from satr.graph.transitions import Transitions
from satr.lattice._native import Lattice
from satr.lattice.paths import PathReader
from satr.lattice.settings import Weights
from satr.script.labelset import LabelSet

_VERSION = 1
_WAY_OUT = "Stage 6 decodes."
_MOST_JOBS = 100_000
_GZIP = 31  # zlib's name for that container
# A key, and then Kaldi's mark of binary data, or OpenFst's.
_BINARY = re.compile(rb"\S+ (?:\x00B|\xd6\xfd\xb2\x7e)")


def write_lattices(
    directory: Path, job: tuple[int, int], reader: PathReader, lattices: Iterable[tuple[str, Lattice]]
) -> None:
    """Write the share of job K of N. The first job also describes the directory."""
    with atomic_path(directory / f"lat.{job[0]}.gz") as temporary, temporary.open("wb") as file:
        packer = zlib.compressobj(1, wbits=_GZIP)
        for key, lattice in lattices:
            file.write(packer.compress(f"{key}\n{lattice.to_text()}\n".encode()))
        file.write(packer.flush())
    if job[0] == 1:
        write_symbols(directory / "words.txt", reader.words)
        reader.labels.write(directory / "labels.txt")
        fields = {
            "jobs": job[1],
            "weights": asdict(reader.searched_with),
            "log_priors": reader.log_priors.tolist(),
        }
        if reader.transitions:
            fields["transitions"] = reader.transitions.fields()
        write_record(directory / "decode.json", _VERSION, fields)


@dataclass(frozen=True)
class StoredLattice:
    """A lattice that is still text, since a job wants only some of those that it passes."""

    key: str
    file: Path
    line: int
    text: str

    def parse(self, reader: PathReader) -> Lattice:
        try:
            return Lattice.from_text(self.text, len(reader.words), len(reader.log_priors))
        except ValueError as error:
            offset, _, cause = str(error).partition(" ")
            raise SatrError(f"{self.file}:{self.line + int(offset)}", f"{cause}.", _WAY_OUT) from None


@dataclass(frozen=True)
class DecodeDirectory:
    files: list[Path]
    reader: PathReader

    @classmethod
    def open(cls, directory: Path) -> Self:
        _refuse_binary(directory / "lat.1.gz")
        fields = read_record(directory / "decode.json", _VERSION, _WAY_OUT)
        words, labels = read_symbols(directory / "words.txt"), LabelSet.read(directory / "labels.txt")
        try:
            transitions = None
            if "transitions" in fields:
                transitions = Transitions.parse(fields["transitions"], len(labels))
            log_priors = np.array(fields["log_priors"], float).reshape(len(transitions or labels))
            if not (abs(log_priors) < 1000).all() or not 1 <= fields["jobs"] <= _MOST_JOBS:
                raise ValueError("a number is out of range")
            files = [directory / f"lat.{job + 1}.gz" for job in range(fields["jobs"])]
            weights = Weights.parse(fields["weights"])
            return cls(files, PathReader(words, labels, log_priors.astype(np.float32), weights, transitions))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise SatrError(directory / "decode.json", f"is damaged ({error}).", _WAY_OUT) from error

    def stored(self) -> Iterator[StoredLattice]:
        for file in self.files:
            _refuse_binary(file)
            try:
                with open_bytes(file) as stream:
                    whole = stream.read().decode("utf-8-sig").replace("\r\n", "\n")
            except (EOFError, zlib.error, lzma.LZMAError, UnicodeError, OSError) as error:
                if isinstance(error, OSError) and error.errno:
                    raise SatrError(file, f"cannot be read: {error.strerror}.", _WAY_OUT) from error
                raise SatrError(file, "is cut short or damaged.", _WAY_OUT) from None
            line = 1
            for block in whole.split("\n\n"):
                key, _, text = block.lstrip("\n").partition("\n")
                if key:
                    yield StoredLattice(key.strip(), file, line + block.index(key), text)
                line += block.count("\n") + 2

    def pages(self, utt2page: Mapping[str, str]) -> list[list[StoredLattice]]:
        """The lines of each page, in key order. A line with no page is one of its own."""
        pages: dict[object, list[StoredLattice]] = {}
        for line in sorted(self.stored(), key=lambda line: line.key):
            pages.setdefault(utt2page.get(line.key) or (line.key,), []).append(line)
        return list(pages.values())

    def __iter__(self) -> Iterator[tuple[str, Lattice]]:
        return ((stored.key, stored.parse(self.reader)) for stored in self.stored())


def _refuse_binary(file: Path) -> None:
    with suppress(OSError, EOFError, zlib.error, lzma.LZMAError), open_bytes(file) as stream:
        if _BINARY.match(stream.read(1024)):
            way_out = (
                "If a tool of Kaldi's rewrote satr's lattices, have it write ark,t: in place of ark:, "
                "or convert them with lattice-copy.\n"
                "Lattices of Kaldi's own models cannot be read in either form."
            )
            raise SatrError(file, "holds Kaldi's binary lattices, and satr reads the text form.", way_out)
