"""Line images, small enough for thousands to fit in a page."""

import base64
import io
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from PIL import ImageOps

from satr.base.errors import SatrError
from satr.base.parallel import parallel_map
from satr.base.progress import Progress
from satr.image.opening import open_image

logger = logging.getLogger(__name__)

BLOCK = 100  # images; the page unpacks only the blocks that it shows
_LARGEST = 900, 64
_QUALITY = 15  # the dots are still clear


def thumbnail_blocks(paths: Sequence[Path | None], name: str, jobs: int) -> Iterator[str]:
    """Each block is WebP images in base64, with commas between them. One that cannot be read is empty."""
    blocks = [paths[start : start + BLOCK] for start in range(0, len(paths), BLOCK)]
    faults = []
    with Progress(f"Images of {name}", len(blocks)) as progress:
        for done, block in enumerate(parallel_map(_thumbnails, blocks, jobs), 1):
            faults += [image for image in block if isinstance(image, SatrError)]
            yield ",".join(image if isinstance(image, str) else "" for image in block)
            progress.update(done)
    if faults:
        first = f"{faults[0].place}: {faults[0].cause}"
        logger.warning(
            f"{len(faults):,} of the {len(paths):,} lines of {name} are shown with no image. {first}"
        )


def _thumbnails(paths: Sequence[Path | None]) -> list[str | SatrError]:
    return [_thumbnail(path) if path else "" for path in paths]


def _thumbnail(path: Path) -> str | SatrError:
    try:
        image = open_image(path)
    except SatrError as error:
        return error
    image.thumbnail(_LARGEST)
    packed = io.BytesIO()
    ImageOps.autocontrast(image).save(packed, "WEBP", quality=_QUALITY, method=2)
    return base64.b64encode(packed.getvalue()).decode()
