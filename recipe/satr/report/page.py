"""Putting the page together. All that comes from users enters it as base64, so none of it can be markup."""

import base64
import gzip
import hashlib
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

import fontpkg

from satr import __version__
from satr.base.files import write_lines
from satr.base.graphviz import FONT
from satr.data.datadir import Utterance, read_data_dir
from satr.report.curves import learning_curves, tuning_curves
from satr.report.results import References, find_systems, find_tuned, read_result
from satr.report.thumbnails import BLOCK, thumbnail_blocks

logger = logging.getLogger(__name__)

_STATIC = Path(__file__).with_name("static")
_SCRIPTS = ("common.js", "charts.js", "systems.js", "errors.js", "lines.js", "main.js")


def write_report(work: Path, output: Path, sets: Sequence[str] = (), jobs: int = 1) -> None:
    """With no `sets`, it shows all that were scored."""
    found = find_systems(work, sets)
    write_lines(output, _page(work, found, jobs))
    systems = len(set().union(*found.values()))
    logger.info(
        f"{output}: {systems} system(s) on {', '.join(found)}; {output.stat().st_size / 1e6:,.1f} MB."
    )


def _page(work: Path, found: Mapping[str, Mapping[str, Path]], jobs: int) -> Iterator[str]:
    script = "\n".join((_STATIC / name).read_text("utf-8") for name in _SCRIPTS)
    yield Template((_STATIC / "page.html").read_text("utf-8")).substitute(
        style=(_STATIC / "page.css").read_text("utf-8"),
        font=_base64(fontpkg.path(FONT).read_bytes()),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        version=__version__,
    )
    names, tuned = sorted(set().union(*found.values())), find_tuned(work)
    systems: list[dict[str, Any]] = [
        {"name": name, "results": [None] * len(found), "tuning": tuning_curves(tuned.get(name))}
        for name in names
    ]
    for s, (set_name, scored) in enumerate(found.items()):
        references: References = {}
        for name, scoring in scored.items():
            n = names.index(name)
            systems[n]["results"][s], details = read_result(scoring, references)
            yield _packed(f"result-{s}-{n}", details)
        data = work / "data" / set_name
        lines = {line.key: line for line in read_data_dir(data)} if (data / "images.scp").exists() else {}
        yield _packed(f"set-{s}", [(key, text, _groups(lines.get(key))) for key, text in references])
        images = [lines[key].image if key in lines else None for key, _ in references]
        for b, block in enumerate(thumbnail_blocks(images, set_name, jobs)):
            yield _element(f"images-{s}-{b}", block)
    summary = {"title": work.resolve().name, "sets": list(found), "systems": systems, "block": BLOCK}
    yield _packed("summary", summary | {"curves": learning_curves(work / "exp")})


def _groups(line: Utterance | None) -> list[str]:
    """Its writer, genre and conditions. A line that is its own writer has no known one."""
    names = [line.writer, line.genre, *line.conditions.split(",")] if line else []
    return [name.strip() for name in names if line and name.strip() not in ("", line.key)]


def _packed(name: str, value: object) -> str:
    return _element(
        name, _base64(gzip.compress(json.dumps(value, separators=(",", ":")).encode(), 5, mtime=0))
    )


def _element(name: str, content: str) -> str:
    return f'<script type="text/plain" id="{name}">{content}</script>'


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
