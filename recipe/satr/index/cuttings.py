"""A hit and the words around it, cut upright from its image."""

import io
import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from satr.base.errors import SatrError
from satr.base.parallel import parallel_map, usable_cores
from satr.image.frames import list_frames
from satr.index.hits import Hit
from satr.index.schema import digest_of

logger = logging.getLogger(__name__)

_HEIGHT, _WIDEST = 84, 1000  # in pixels; a long phrase makes it wider
_MARGIN = 0.15  # above and below the line, in its heights
_BODY = 0.35  # the share of a line's height that the ends of a word fill
_QUALITY = 55
_MOST_THREADS = 4


class Cutting(NamedTuple):
    webp: bytes
    size: tuple[int, int]
    mark: tuple[float, float, float, float]  # the hit's left, top, width and height, as shares of that size


def cut_hits(hits: Sequence[Hit]) -> dict[Hit, Cutting | None]:
    """Each page is opened once. A hit whose image is gone, changed or unknown has None."""
    pages = defaultdict(list)
    for hit in hits:
        if hit.box:
            pages[hit.file, hit.image, hit.page].append(hit)
    digest_now = cache(digest_of)

    def cut_all(own: list[Hit]) -> list[Cutting] | SatrError:
        try:
            page = _open(own[0], digest_now)
        except SatrError as error:
            return SatrError(error.place, error.cause)
        return [_cut(page, hit) for hit in own]

    cuttings: dict[Hit, Cutting | None] = dict.fromkeys(hits)
    faults = []
    results = parallel_map(cut_all, pages.values(), min(usable_cores(), _MOST_THREADS), threads=True)
    for own, result in zip(pages.values(), results, strict=True):
        if isinstance(result, SatrError):
            faults.append(result)
        else:
            cuttings.update(zip(own, result, strict=True))
    if faults:
        way_out = "If files were moved or changed, run satr index on them again."
        logger.warning(f"{len(faults):,} image(s) cannot be shown. {faults[0]} {way_out}")
    return cuttings


def _open(hit: Hit, digest_now: Callable[[tuple[Path, ...]], bytes]) -> Image.Image:
    """The pages of one scanner are of one size, so only the contents tell that a scan was replaced."""
    frames = list_frames(hit.image)[hit.page - 1 : hit.page]
    parts = tuple(dict.fromkeys([hit.file, hit.image]))
    if frames and (not hit._digest or hit._digest == digest_now(parts)):
        for upright in True, False:  # a PAGE file may describe the image as it is stored
            if (image := frames[0].open(colour=True, upright=upright).image).size == hit._frame[:2]:
                return image if image.mode in ("L", "RGB") else image.convert("RGB")
    raise SatrError(hit.file, "has changed since it was indexed.")


def _cut(page: Image.Image, hit: Hit) -> Cutting:
    assert hit.box
    origin, right, bottom = np.reshape(hit._frame[2:], (3, 2)).astype(float)
    length = max(float(np.hypot(*(right - origin))), 1)
    along = (right - origin) / length if (right - origin).any() else np.array([1.0, 0])
    # From the page to along and down the line, which is turned but not sheared.
    axes = np.array([along, [-along[1], along[0]]])
    height = max(float((bottom - origin) @ axes[1]), 1)

    x0, y0, x1, y1 = hit.box
    corners = (np.array([[x0, y0], [x1, y0], [x0, y1], [x1, y1]]) - origin) @ axes.T
    low, high = corners.min(0), corners.max(0)
    # A curved line strays from the straight one, so the cutting follows the hit up or down.
    stray = np.array([0, min(low[1], 0) + max(high[1] - height, 0)])
    # The box of a word on a slope is wider than the word.
    excess = np.array([min(_BODY * height * abs(along.prod()), (high[0] - low[0]) / 3), 0])
    origin += stray @ axes
    low, high = (side.clip(0, (length, height)) for side in (low - stray + excess, high - stray - excess))
    margin = _MARGIN * height
    step = (height + 2 * margin) / _HEIGHT  # the page's pixels for each of the cutting's
    width = min(max(_WIDEST * step, high[0] - low[0] + 2 * margin), length + 2 * margin)
    start = np.array(
        [np.clip((low[0] + high[0] - width) / 2, -margin, length + margin - width + 1e-6), -margin]
    )
    size = max(round(width / step), 1), _HEIGHT

    finer = int(np.clip(np.ceil(step), 1, 4))  # sampled finely and then reduced, so that thin strokes survive
    back = np.c_[axes.T * step / finer, origin + start @ axes]
    cut = page.transform(
        (size[0] * finer, size[1] * finer),
        Image.Transform.AFFINE,
        back.ravel().tolist(),
        Image.Resampling.BILINEAR,
        fillcolor="white",
    )
    packed = io.BytesIO()
    cut.reduce(finer).save(packed, "WEBP", quality=_QUALITY, method=2)
    (left, top), (wide, tall) = (low - start) / step / size, (high - low) / step / size
    return Cutting(packed.getvalue(), size, (left, top, wide, tall))
