"""A bundle's parts and settings, which its bundle.json lists."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self, cast

from satr import __version__
from satr.base.disk import is_temporary
from satr.base.errors import SatrError
from satr.base.files import atomic_directory, is_file, read_record, write_record
from satr.bundle.contents import WAY_OUT, XZ, Checksum, checked, is_unpacked, store
from satr.bundle.shipped import find_model, shipped_names
from satr.lattice.calibration import Calibration
from satr.lattice.settings import Beams, Weights
from satr.rerank.files import TEXT_MODELS, WEIGHTS

MANIFEST = "bundle.json"

_VERSION = 1
# The model's files lie at the top, so that whatever takes a model directory takes a bundle too.
_MODEL = "labels.txt", "model.safetensors", "priors.json", "hmm.safetensors", "lstm.safetensors"
_GRAPH = "graph/graph.json", "graph/labels.txt", "graph/words.txt", "graph/HLG.fst", "graph/HCLG.fst"
_LM = "lm.bin"
_RERANKER = tuple(f"reranker/{name}" for name in (WEIGHTS, *TEXT_MODELS))
_NAMES = {*_MODEL, *(name + end for name in (*_GRAPH, _LM, *_RERANKER) for end in ("", XZ))}
_MARK = "graph/in-a-bundle"  # shows that a folder has lost its bundle.json

_opening: dict[Path, "Future[Bundle | None]"] = {}


@dataclass(frozen=True)
class Bundle:
    """Until it is written, its parts may lie anywhere."""

    model: Path
    graph: Path | None = None
    lm: Path | None = None  # an lm.bin to rescore with
    search_weights: Weights = field(default_factory=Weights)
    weights: Weights = field(default_factory=Weights)  # for the best path, after any rescoring
    beams: Beams = field(default_factory=Beams)
    language: str = ""  # a code such as "ar", if it is known
    licences: tuple[str, ...] = ()
    credits: tuple[str, ...] = ()
    calibration: Calibration | None = None  # of searching its lattices, if the recipe has found one
    reranker: Path | None = None  # `open` leaves it out, and `open_reranker` finds it

    @classmethod
    def open(cls, name: str | PathLike[str], with_graph: bool = True) -> Self:
        """A shipped name or a folder. A model directory with no bundle.json is a bundle with no graph.

        Every file that will be used is checked. Without `with_graph`, the graph and `lm` are left out.
        """
        folder = find_model(name)
        if with_graph and (opening := _opening.pop(folder, None)) and (bundle := opening.result()):
            return cast(Self, bundle)
        return cls._open(folder, with_graph)

    @classmethod
    def _open(cls, folder: Path, with_graph: bool) -> Self:
        if not is_file(folder / MANIFEST):
            _require_plain_model(folder)
            return cls(folder)
        fields = read_record(folder / MANIFEST, _VERSION, WAY_OUT)
        with _parsing(folder):
            files, settings = _files(fields["files"]), _settings(fields)
        model = checked(folder, {name: files[name] for name in _MODEL if name in files})
        if not (with_graph and (files := _for_search(files))):
            return cls(model, **settings)
        parts = checked(folder, files)
        return cls(model, parts / "graph", parts / _LM if _LM in files else None, **settings)

    def write(self, path: Path, compress: bool = False) -> None:
        """Copy the parts to `path`, which they leave alone unless it is new or an earlier bundle."""
        sources = {name: self.model / name for name in _MODEL}
        if self.graph:
            sources |= {name: self.graph / Path(name).name for name in _GRAPH}
        if self.reranker:
            sources |= {name: self.reranker / Path(name).name for name in _RERANKER}
        sources = {name: source for name, source in sources.items() if source.exists()}
        if self.lm:
            sources[_LM] = self.lm
        require_replaceable(path)
        with atomic_directory(path, MANIFEST) as fresh:
            files: dict[str, object] = {}
            for name, source in sources.items():
                stored = store(source, fresh, name, compress and name.endswith((".fst", ".bin")))
                files |= {name: checksum._asdict() for name, checksum in stored.items()}
            if self.graph:
                (fresh / _MARK).touch()
            parts = "model", "graph", "lm", "reranker"
            settings = {name: x for name, x in asdict(self).items() if name not in parts}
            write_record(fresh / MANIFEST, _VERSION, {"satr": __version__, **settings, "files": files})


def open_reranker(name: str | PathLike[str]) -> Path | None:
    """The folder of a bundle's reranker, checked and unpacked. The bundle itself has been opened."""
    folder = find_model(name)
    if not is_file(folder / MANIFEST):
        return None
    files = {file: checksum for file, checksum in _listed_files(folder).items() if _is_rerankers(file)}
    return checked(folder, files) / "reranker" if files else None


@contextmanager
def opened_ahead(folder: Path, *others: Path, unpack: bool = True) -> Iterator[None]:
    """A thread checks and unpacks those bundles while the block goes on, until `Bundle.open` wants them.

    Without `unpack` it leaves those that are still packed, since they may never be wanted.
    """

    def opened(folder: Path) -> Bundle | None:
        is_wanted = unpack or is_unpacked(_for_search(_listed_files(folder)))
        return Bundle._open(folder, True) if is_wanted else None

    folders = folder, *others
    with ThreadPoolExecutor(1) as thread:
        _opening.update({one: thread.submit(opened, one) for one in folders})
        thread.shutdown(wait=False)  # so that it ends with its work
        try:
            yield
        finally:
            for one in folders:
                _opening.pop(one, None)


def is_packed(path: Path) -> bool:
    """Whether a bundle lists this file as one of its parts."""
    for folder in path.absolute().parents[:2]:
        with suppress(SatrError, LookupError, TypeError):
            if (
                str(path.absolute().relative_to(folder))
                in read_record(folder / MANIFEST, _VERSION, "")["files"]
            ):
                return True
    return False


def require_unpacked(path: Path) -> None:
    """Before a file is written."""
    if is_packed(path):
        raise SatrError(path, "is part of a bundle, which writing it would spoil.", "Name a new directory.")


def require_replaceable(path: Path) -> None:
    """What a user has put into an earlier bundle must not go with it."""
    if not is_file(path / MANIFEST):
        return
    ours = {MANIFEST, _MARK, *_NAMES, "graph", "reranker", "log"}
    for entry in sorted([*path.iterdir(), *path.glob("graph/*"), *path.glob("reranker/*")]):
        name = str(entry.relative_to(path))
        if (
            name not in ours
            and not (name.startswith(".") and name.endswith(".stamp"))
            and not is_temporary(entry)
        ):
            raise SatrError(path, f"would be replaced, but holds {name}.", "Name a new directory.")


def _is_rerankers(name: str) -> bool:
    return name.removesuffix(XZ) in _RERANKER


def _for_search(files: dict[str, Checksum]) -> dict[str, Checksum]:
    return {name: checksum for name, checksum in files.items() if not (name in _MODEL or _is_rerankers(name))}


def _listed_files(folder: Path) -> dict[str, Checksum]:
    with _parsing(folder):
        return _files(read_record(folder / MANIFEST, _VERSION, WAY_OUT)["files"])


@contextmanager
def _parsing(folder: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, OverflowError, AttributeError) as error:
        raise SatrError(folder / MANIFEST, f"is damaged ({error}).", WAY_OUT) from error


def _files(listed: dict[str, Any]) -> dict[str, Checksum]:
    if unknown := listed.keys() - _NAMES:
        raise ValueError(f"no bundle has a file {min(unknown)}")
    return {name: Checksum(int(entry["size"]), int(entry["crc32"])) for name, entry in listed.items()}


def _settings(fields: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {name: Weights.parse(fields[name]) for name in ("search_weights", "weights")}
    for name in "licences", "credits":
        if not isinstance(fields[name], list):
            raise TypeError(f"{name} is not a list")
        settings[name] = tuple(map(str, fields[name]))
    if calibration := fields.get("calibration"):
        settings["calibration"] = Calibration.parse(calibration)
    return settings | {"beams": Beams.parse(fields["beams"]), "language": str(fields["language"])}


def _require_plain_model(folder: Path) -> None:
    if not folder.is_dir():
        way_out = (
            f"Name a bundle's or a model's folder, or one that is shipped: {', '.join(shipped_names())}."
        )
        raise SatrError(folder, "is not a model: there is no such folder.", way_out)
    if is_file(folder / "bundle" / MANIFEST) and not is_file(folder / "labels.txt"):
        raise SatrError(
            folder, "is a work directory, and not a model.", f"Name its bundle: {folder / 'bundle'}."
        )
    if is_file(folder / _MARK):  # taken for a plain model, it would read worse with no warning
        raise SatrError(folder / MANIFEST, "is missing.", WAY_OUT)
