"""An image with its text in a .gt.txt or .txt file of the same name."""

from collections.abc import Iterator

from satr.base.errors import SatrError
from satr.base.files import is_file
from satr.base.textfile import read_lines
from satr.formats.page import Line, Page, Region
from satr.formats.source import IMAGE_SUFFIX, Source


def read(source: Source) -> Iterator[Page]:
    paired = set()
    for path in source.documents(r".*\.txt"):
        is_truth = path.name.lower().endswith(".gt.txt")
        name = path.name[: -len(".gt.txt" if is_truth else ".txt")]
        image = source.find_image(path, name)
        # Beside a .gt.txt, a .txt is some program's output; with no image, it is a README.
        if not is_truth and (not is_file(image) or is_file(path.with_name(f"{name}.gt.txt"))):
            continue
        paired.add(image)
        try:
            text = " ".join(line for _, line in read_lines(path, source.encoding))
        except SatrError as error:
            source.skip(error)
            continue
        yield Page(path, IMAGE_SUFFIX.sub("", name), image, [Region([Line(text, place=str(path))])])
    if paired and source.path.is_dir():
        for image in source.files(".*" + IMAGE_SUFFIX.pattern.removeprefix("(?i)")):
            if image not in paired:
                yield Page(image, image.stem, image, [Region([Line("", place=str(image))])])
