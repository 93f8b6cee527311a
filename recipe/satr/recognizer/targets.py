"""Where the output goes. That is settled before any line is read, and it is never an input."""

import os
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import is_file
from satr.recognizer.inputs import Input, PageFile, open_page

_SEAL = re.compile(rb"<!-- satr's checksum: [0-9a-f]{8} -->")
_PDF_TAIL = 2**22  # bytes; the table of objects comes after the producer's name


def page_targets(inputs: Iterable[Input | SatrError], folder: Path) -> dict[Input, Path]:
    """The XML file in `folder` for each input. Images of one stem get as much of their paths as differs."""
    sharing: dict[Path, list[Input]] = defaultdict(list)
    for file in dict.fromkeys(file for file in inputs if isinstance(file, Input)):
        sharing[folder / _as_xml(Path(file.within or file.path.name), file)].append(file)
    owners: dict[Path, Input] = {}
    targets = {}
    for target, files in sharing.items():
        is_shared = len(files) > 1 and not all(file.is_page for file in files)
        names = _apart(files) if is_shared else [Path(target.name)] * len(files)
        for file, name in zip(files, names, strict=True):
            targets[file] = target.parent / name
            require_free(owners, targets[file], file)
    return targets


def require_free(owners: dict[Path, Input], target: Path, file: Input) -> None:
    """`owners` has the inputs of the targets so far. A file may be named twice."""
    other = owners.setdefault(target.parent.resolve() / target.name, file)
    if other != file and os.path.realpath(other.path) != os.path.realpath(file.path):
        cause = f"would get both {other.name} and {file.name}."
        raise SatrError(target, cause, "Name the folder that holds both, or read them one at a time.")


def require_not_theirs(targets: Sequence[Path], file: Input) -> None:
    """A file is the user's unless it is just as satr wrote it. It may hold a transcript, or corrections.

    The first target that exists speaks for the others, as a PAGE file does for its image.
    """
    taken = next(filter(is_file, targets), None)
    is_input = taken and _identity(taken) == _identity(file.path)  # which has a plainer error
    if taken and not is_input and not _is_untouched(taken):
        cause = "was changed or was not written by satr, and would be lost."
        raise SatrError(taken, cause, "Name another folder, or remove that file.")


def sealed(xml: bytes) -> bytes:
    """With a comment at its end, by which a later run can tell that nobody has changed it."""
    xml = unsealed(xml).rstrip() + b"\n"
    return xml + b"<!-- satr's checksum: %08x -->\n" % zlib.crc32(xml)


def unsealed(xml: bytes) -> bytes:
    return _SEAL.sub(b"", xml)


def _is_untouched(path: Path) -> bool:
    with path.open("rb") as stream:
        if path.suffix != ".pdf":
            return sealed(xml := stream.read()) == xml
        stream.seek(max(path.stat().st_size - _PDF_TAIL, 0))
        # A viewer saves its notes after the end of the file, and gives it a second one.
        return stream.read().partition(b"<</Producer (satr)>>")[2].count(b"%%EOF") == 1


def _as_xml(path: Path, file: Input) -> Path:
    return path if file.is_page else path.parent / f"{path.stem}.xml"


def _apart(files: Sequence[Input]) -> list[Path]:
    paths = [Path(os.path.normpath(file.path.absolute())) for file in files]
    common = os.path.commonpath([path.parent for path in paths])
    own = [path.relative_to(common) for path in paths]
    short = [_as_xml(path, file) for path, file in zip(own, files, strict=True)]
    counts = Counter(name for _, name in set(zip(own, short, strict=True)))
    return [
        name if counts[name] == 1 or file.is_page else Path(f"{path}.xml")
        for file, path, name in zip(files, own, short, strict=True)
    ]


def require_no_input(
    targets: Iterable[Path], inputs: Iterable[Input | SatrError], others: Iterable[Path]
) -> None:
    """`others` are further files that are read, and folders of them. Links do not hide a file."""
    existing = {identity: target for target in targets if (identity := _identity(target))}
    for path in _files(inputs, others) if existing else ():
        if target := existing.get(_identity(path) or (0, 0)):
            cause = "is an input." if target == path else f"is the input {path}."
            raise SatrError(target, cause, "Give the output another name: satr overwrites no input.")


def _files(inputs: Iterable[Input | SatrError], others: Iterable[Path]) -> Iterator[Path]:
    for other in others:
        yield from other.iterdir() if other.is_dir() else [other]
    for file in inputs:
        if isinstance(file, Input):
            yield file.path
            if file.is_page and isinstance(page := open_page(file), PageFile):
                yield page.sheet.image


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino
