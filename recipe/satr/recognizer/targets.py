"""Where the output goes. That is settled before any line is read, and it is never an input."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from satr.base.errors import SatrError
from satr.recognizer.inputs import Input, PageFile, open_page


def page_targets(inputs: Iterable[Input | SatrError], folder: Path) -> dict[Input, Path]:
    """The file in `folder` for each page."""
    owners: dict[Path, Input] = {}
    targets = {}
    for file in inputs:
        if isinstance(file, SatrError):
            continue
        if not file.is_page:
            cause = "is not a PAGE or ALTO file, so --format xml has nothing to fill in."
            raise SatrError(file.path, cause, "For line images, --format jsonl gives words and boxes.")
        target = targets[file] = folder / (file.within or file.path.name)
        if (other := owners.setdefault(target.parent.resolve() / target.name, file)) != file:
            cause = f"would get both {other.name} and {file.name}."
            raise SatrError(target, cause, "Name the folder that holds both, or read them one at a time.")
    return targets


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
