"""A synthetic corpus in IFN/ENIT's layout: invented place names, in the hands of the demo's writers."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, write_lines
from satr.base.parallel import parallel_map
from satr.base.progress import track
from satr.synth.demo.drawing import Writer, draw_page
from satr.synth.demo.outlines import FONTS

log = logging.getLogger(__name__)

_RECORD = "demo_names.json"
_WRITERS = 2 * len(FONTS)  # in each set
_RADICALS = "بببتثجحخددذررزسسشصضطظعغفقكللممننه"
# 1, 2 and 3 stand for the letters of a root.
_PATTERNS = "1ا23", "12ا3ة", "م12و3", "12ي3", "ال12ا3ية", "ال1وا23", "أ123", "بو 12ي3", "12لا3ى"
_BEFORE = "سيدي", "عين", "بئر", "وادي", "برج", "منزل", "قصر", "رأس", "أولاد", "حي"
_AFTER = "الشمالية", "الجنوبية", "الشرقية", "الغربية", "الجديدة", "الكبرى", "2", "14"
_VARIANTS = ("أ", "ا"), ("بئر", "بير"), ("وادي", "واد"), ("بو ", "بو"), ("ة", "ه"), ("ى", "ة")


@dataclass(frozen=True)
class _Form:
    """What one writer wrote: postcodes and names."""

    writer: Writer
    towns: list[tuple[int, str]]


def make_demo_names(path: Path, names: int, copies: int, seed: int, jobs: int) -> None:
    """Draw sets a to f and s. Each has `copies` images of every name, by writers of its own."""
    if path.is_dir() and any(path.iterdir()) and not (path / _RECORD).is_file():
        raise SatrError(path, "holds other files, so the corpus is not drawn there.", "Name a new directory.")
    random = Random(seed)
    towns = _invent(names, random)
    forms = [form for letter in "abcdefs" for form in _plan(letter, towns, copies, random)]
    with atomic_directory(path, _RECORD) as fresh:
        written = parallel_map(partial(_write_form, root=fresh, seed=seed), forms, jobs)
        for _ in track(written, "Drawing the names", len(forms)):
            pass
        write_lines(fresh / "names.txt", map(" | ".join, towns.values()))
        record = {"synthetic": True, "names": names, "copies": copies, "seed": seed}
        write_lines(fresh / _RECORD, [json.dumps(record)])
    log.info("%s: drew %d synthetic images of %d names.", path, 7 * copies * names, names)


def _invent(count: int, random: Random) -> dict[int, list[str]]:
    """The spellings for each postcode. As among real towns, many names share a word."""
    stems = [
        random.choice(_PATTERNS).translate(dict(zip(b"123", random.sample(_RADICALS, 3), strict=True)))
        for _ in range(count)
    ]
    towns: list[list[str]] = []
    taken: set[str] = set()
    while len(towns) < count:
        before = random.choice(_BEFORE) if random.random() < 0.45 else ""
        after = random.choice(_AFTER) if random.random() < 0.25 else ""
        name = " ".join(f"{before} {random.choice(stems)} {after}".split()[:3])
        others = [name.replace(old, new) for old, new in _VARIANTS if old in name and random.random() < 0.4]
        if taken.isdisjoint(spellings := [name, *others]):
            taken.update(spellings)
            towns.append(spellings)
    return dict(zip(sorted(random.sample(range(1000, 10_000), count)), towns, strict=True))


def _plan(letter: str, towns: dict[int, list[str]], copies: int, random: Random) -> Iterator[_Form]:
    written = [(code, random.choice(spellings)) for code, spellings in towns.items() for _ in range(copies)]
    random.shuffle(written)
    for number, family in zip(range(_WRITERS), 2 * list(FONTS), strict=True):
        name = f"{letter}w{number + 1:0{3 if letter in 'efs' else 2}}"
        yield _Form(Writer.invent(name, family, random), written[number::_WRITERS])


def _write_form(form: _Form, root: Path, seed: int) -> None:
    writer, random = form.writer, Random(f"{seed} {form.writer.name}")
    images, truths = (root / "data" / f"set_{writer.name[0]}" / folder for folder in ("tif", "tru"))
    for folder in images, truths:
        folder.mkdir(parents=True, exist_ok=True)
    for number, (code, name) in enumerate(form.towns, 1):
        # Set s, which is the hard one in IFN/ENIT, is written in haste.
        conditions = "IU" + ("F" if writer.name[0] == "s" else random.choice("CNN"))
        page, (boxes,) = draw_page([name.split()], writer, conditions, random)
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        cut = page.crop((min(lefts), min(tops), max(rights), max(bottoms)))
        key = f"{writer.name}_{number:03}"
        cut.point(lambda grey: 255 * (grey > 160), "1").save(images / f"{key}.tif", compression="packbits")
        rows = f"COM: synthetic\r\nLBL: ZIP:{code};AW1:{name};\r\n"
        (truths / f"{key}.tru").write_bytes(rows.encode("cp1256"))
