"""One HTML page of hits, each cut from its image and marked. All that comes from users is escaped."""

import base64
import hashlib
import html
import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

from satr import __version__
from satr.base.errors import SatrError
from satr.base.files import is_file, write_lines
from satr.index.cuttings import Cutting, cut_hits
from satr.index.hits import Hit

logger = logging.getLogger(__name__)

MOST_HITS = 2000

_STATIC = Path(__file__).with_name("static")
_NO_IMAGE = '<p class="note">Its image cannot be shown.</p>'


def require_page(path: Path) -> None:
    """A slip of the hand must not replace the index, or a scan."""
    if is_file(path) and path.stat().st_size and path.suffix.lower() not in (".html", ".htm"):
        raise SatrError(path, "exists, and is not an HTML page.", "Give --html a name that ends in .html.")


def write_page(path: Path, title: str, found: Mapping[str, Sequence[Hit]], threshold: float) -> None:
    """`found` has each query's hits. If they are too many, every query keeps its likeliest."""
    ranked = sorted(
        ((rank, hit) for hits in found.values() for rank, hit in enumerate(hits)), key=lambda p: p[0]
    )
    if len(ranked) > MOST_HITS:
        logger.warning(
            f"{path}: shows {MOST_HITS:,} of the {len(ranked):,} hits, the likeliest of each query."
        )
    cuttings = cut_hits([hit for _, hit in ranked[:MOST_HITS]])
    script = (_STATIC / "page.js").read_text("utf-8")
    page = Template((_STATIC / "page.html").read_text("utf-8")).substitute(
        version=__version__,
        title=_text(title),
        style=(_STATIC / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        least=math.floor(threshold * 100 + 1e-9) / 100,
        sections="\n".join(_section(query, hits, cuttings) for query, hits in found.items()),
    )
    write_lines(path, [page])


def _section(query: str, hits: Sequence[Hit], cuttings: Mapping[Hit, Cutting | None]) -> str:
    shown = [_hit(hit, cuttings[hit]) for hit in hits if hit in cuttings]
    if left_out := len(hits) - len(shown):
        shown.append(f'<p class="note">{left_out:,} less likely hits are left out.</p>')
    return f"<section><h2><bdi>{_text(query)}</bdi><small></small></h2>\n" + "\n".join(shown) + "</section>"


def _hit(hit: Hit, cutting: Cutting | None) -> str:
    return (
        f'<article class="hit" data-probability="{hit.probability}">'
        f'<div class="probability">{hit.probability:.2f}<meter value="{hit.probability}"></meter></div>'
        f"{_figure(hit, cutting) if cutting else _NO_IMAGE}"
        f'<p class="about"><bdi class="name" dir="ltr" title="{_text(str(hit.file))}">{_text(hit.line)}</bdi>'
        f'<bdi class="text" dir="rtl">{_text(hit.text)}</bdi></p></article>'
    )


def _figure(hit: Hit, cutting: Cutting) -> str:
    (width, height), (left, top, wide, tall) = cutting.size, cutting.mark
    place = f"left:{left:.2%};top:{top:.2%};width:{wide:.2%};height:{tall:.2%}"
    return (
        f'<figure><img width="{width}" height="{height}" alt="{_text(hit.text)}" loading="lazy" '
        f'src="data:image/webp;base64,{base64.b64encode(cutting.webp).decode()}">'
        f'<mark title="{_text(hit.found)}" style="{place}"></mark></figure>'
    )


def _text(given: str) -> str:
    return html.escape(given.encode(errors="replace").decode())
