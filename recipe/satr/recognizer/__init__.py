"""Images of lines and pages to text."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, tee
from pathlib import Path
from typing import TypeVar

import numpy as np
from PIL import Image

from satr.base.errors import SatrError
from satr.base.parallel import once
from satr.bundle.manifest import Bundle
from satr.bundle.shipped import ARABIC, URDU_OPEN, shipped_path
from satr.formats.page import Line, Word
from satr.recognizer.batch import Result, read_inputs
from satr.recognizer.inputs import Input, find_inputs
from satr.recognizer.language import choose_readers
from satr.recognizer.models import Model, load_model
from satr.recognizer.parts import Name, choose_parts, shipped_for, with_beams, with_reranker
from satr.recognizer.reader import BundleReader
from satr.recognizer.scoring import scored
from satr.recognizer.segmenting import Layout, LazyFinder, Segmenter, require_layout
from satr.recognizer.sheets import Sheet
from satr.recognizer.stream import LINES_AHEAD, Grey, LineImage, taken

__all__ = ["ReadPage", "ReadWord", "Reading", "Recognizer"]

logger = logging.getLogger(__name__)

R = TypeVar("R")

# What is read has the types of any line and any word.
Reading, ReadWord = Line, Word


@dataclass(frozen=True)
class ReadPage:
    name: str  # of its file, as it was given; an image in memory is "image 0", "image 1" and so on
    number: int  # among the pages of that file, from 1
    size: tuple[int, int]  # of its image, in the pixels of the outlines and the boxes
    regions: tuple[tuple[Line, ...], ...]  # such as paragraphs and notes, in reading order

    @property
    def lines(self) -> list[Line]:
        return [line for region in self.regions for line in region]

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)


class Recognizer:
    """Reads with a bundle's graph, rescoring model, weights and beams, unless others are named.

    With no model, each line is read as Arabic or as Urdu, whichever it is.
    A plain model directory is read greedily if no graph is named, but an HMM takes the graph in it.
    With `rerank`, the bundle's reranker judges the likeliest texts again, which takes much longer.
    `finder` is a line finder's directory, to use in place of the shipped one.
    """

    def __init__(
        self,
        model: Name | None = None,
        graph: Name | None = None,
        lm: Name | None = None,
        weights: Name | None = None,
        *,
        greedy: bool = False,
        rerank: bool = False,
        beam: float | None = None,
        lattice_beam: float | None = None,
        max_active: int | None = None,
        finder: Name | None = None,
    ) -> None:
        def load(name: Name, network: Model | None = None) -> BundleReader:
            bundle = choose_parts(name, graph, lm, weights, greedy)
            if rerank:
                bundle = with_reranker(bundle, name, graph or lm or weights or greedy)
            bundle = with_beams(bundle, beam=beam, lattice_beam=lattice_beam, max_active=max_active)
            return BundleReader(bundle, network or load_model(bundle.model))

        if model is None and (graph or lm or weights):
            model = shipped_for(graph)
        first = shipped_path(ARABIC) if model is None else model
        if model is None and not rerank and (beam, lattice_beam, max_active) == (None, None, None):
            # The Arabic graph takes long to unpack, so it waits for a line that is not Urdu.
            bundle = Bundle.open(first, with_graph=False)
            self._reader = BundleReader(bundle, network := load_model(bundle.model))
            self._load_whole = once(partial(load, first, network))
        else:  # a wrong option is an error at once
            self._reader = reader = load(first)
            self._load_whole = lambda: reader
        self._load_urdu = once(partial(load, shipped_path(URDU_OPEN))) if model is None else None
        self._finder = LazyFinder(None if finder is None else Path(finder))

    def recognize(self, image: LineImage, *, nbest: int = 0, upright: bool = False) -> Line:
        """Read one line: a path, a Pillow image, or an array. Raises SatrError if it cannot be read."""
        (result,) = self.recognize_all([image], nbest=nbest, upright=upright)
        if isinstance(result, SatrError):
            raise result
        return result

    def recognize_all(
        self,
        images: Iterable[LineImage | Grey | SatrError],
        *,
        nbest: int = 0,
        words: bool = True,
        upright: bool = False,
    ) -> Iterator[Line | SatrError]:
        """Read many, in order and in batches. One that cannot be read gives an error, which is not raised.

        Without `words` it is quicker. With `upright`, no image is tried another way up.
        """
        if isinstance(images, str):
            raise TypeError("recognize_all takes several images, and recognize one")
        given = map(taken, images, count())
        lines = (Input(str(line), line, is_line=True) if isinstance(line, Path) else line for line in given)
        return (result.lines[0][1] for result in read_inputs(self, lines, nbest, words, "line", upright))

    def recognize_pages(
        self,
        inputs: LineImage | Iterable[LineImage],
        *,
        nbest: int = 0,
        words: bool = True,
        layout: Layout = "auto",
        upright: bool = False,
    ) -> Iterator[ReadPage | SatrError]:
        """Read each page of one input or of many: what `satr recognize` takes, or images in memory.

        A file or a page that cannot be read gives an error, which is not raised.
        """
        require_layout(layout)
        several = [inputs] if isinstance(inputs, str | os.PathLike | Image.Image | np.ndarray) else inputs
        return map(_as_page, read_inputs(self, _files_and_images(several), nbest, words, layout, upright))

    def read(self, paths: Iterable[str]) -> Iterator[tuple[str, str | SatrError]]:
        """Each path with its text, or with why it cannot be read."""
        names, again = tee(paths)
        for result, path in zip(self.recognize_all(again, words=False), names, strict=True):
            yield path, result if isinstance(result, SatrError) else result.text

    def score_sheets(
        self,
        inputs: Iterable[Input | Grey | SatrError],
        *,
        layout: Layout = "auto",
        upright: bool = False,
        ahead: int = LINES_AHEAD,
    ) -> Iterator[Sheet | SatrError]:
        """For satr's own parts: the lines of each image, with their frame scores and their readers."""
        return self.map_sheets(lambda sheet: sheet, inputs, layout=layout, upright=upright, ahead=ahead)

    def map_sheets(
        self,
        function: Callable[[Sheet | SatrError], R],
        inputs: Iterable[Input | Grey | SatrError],
        *,
        layout: Layout = "auto",
        upright: bool = False,
        ahead: int = LINES_AHEAD,
        may_fork: bool = False,
    ) -> Iterator[R]:
        """The same, each through `function`. One thread takes an image all the way from its file.

        With `may_fork` that may be in another process, so the results must be fit to pickle.
        """
        model = self._reader.model

        def finish(sheets: list[Sheet | SatrError]) -> list[R]:
            good = [sheet for sheet in scored(model, sheets, upright) if isinstance(sheet, Sheet)]
            lines = [line for sheet in good for line in sheet.lines]
            for line in lines:
                line.reader = self._reader
            if self._load_urdu:
                choose_readers(good, self._reader, self._load_urdu)
                for line in lines:
                    if line.width and line.reader is self._reader:
                        line.reader = self._load_whole()
            return list(map(function, sheets))

        segmenter = Segmenter(model.preparation, self._finder, layout, upright)
        return segmenter.sheets(inputs, finish, ahead, self._load_all if may_fork else None)

    def _load_all(self) -> None:
        """Or else each process would unpack a graph for itself."""
        self._load_whole()
        if self._load_urdu:
            self._load_urdu()


def _files_and_images(inputs: Iterable[LineImage]) -> Iterator[Input | Grey | SatrError]:
    for number, given in enumerate(inputs):
        if isinstance(image := taken(given, number), Path):
            yield from find_inputs([given if isinstance(given, str) else str(image)])
        else:
            yield image


def _as_page(result: Result) -> ReadPage | SatrError:
    errors = [reading for _, reading in result.lines if isinstance(reading, SatrError)]
    if not (sheet := result.sheet):
        return errors[0]
    for error in errors:
        logger.warning(f"{error.place}: {error.cause} It is left out.")
    regions = tuple(tuple(region.lines) for region in result.regions())
    return ReadPage(sheet.file.name, sheet.number, sheet.size, regions)
