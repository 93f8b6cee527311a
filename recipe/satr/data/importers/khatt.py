"""KHATT's lines: images named after their writers, and lists of their transcripts."""

import logging
from collections.abc import Iterator
from pathlib import PureWindowsPath

from satr.base.errors import SatrError
from satr.data.importers import lines
from satr.formats.page import Line, Page, Region
from satr.formats.source import IMAGE_SUFFIX, Source

log = logging.getLogger(__name__)

_IMAGE = r"AHTD3A\d+_Para\d+_\d+" + IMAGE_SUFFIX.pattern.removeprefix("(?i)")
_WAY_OUT = "Name the folder that holds both Groundtruth-Unicode.xlsx and the folders of line images."


def read(source: Source) -> Iterator[tuple[str, Page]]:
    """Each image, with the title of the sheet that lists it. A copy may lack some that are listed."""
    images = source.files(_IMAGE)
    if not images:
        raise SatrError(source.path, "has no image with a name like AHTD3A0001_Para2_3.tif.", _WAY_OUT)
    transcripts = {
        _name(entry.image): entry
        for path in filter(lines.is_list, source.files(lines.LIST_NAME))
        for entry in lines.read_entries(path, source.encoding)
    }
    if not transcripts:
        raise SatrError(source.path, "has no list of transcripts.", _WAY_OUT)
    if absent := transcripts.keys() - {_name(image.name) for image in images}:
        log.info("Listed, but with no image in this copy, and so in no set: %d lines.", len(absent))
    for image in images:
        entry = transcripts.get(_name(image.name)) or lines.Entry("", Line("", place=str(image)), "")
        writer = image.name.split("_")[0].upper()
        yield entry.sheet, Page(image, image.stem, image, [Region([entry.line])], writer=writer)


def _name(image: str) -> str:
    return IMAGE_SUFFIX.sub("", PureWindowsPath(image).name).lower()
