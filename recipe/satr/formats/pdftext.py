"""The invisible text of a searchable PDF: a blank glyph for each character, laid over its word.

Poppler breaks a sloping line into pieces, and loses their order. So the glyphs of a line all start from one
level baseline, and their boxes are raised or lowered to the words, with a font for each height.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from satr.formats.page import Line, orientation_of
from satr.formats.pdffile import PdfFile, listed
from satr.formats.pdforder import RLM, for_pdfium, for_poppler, marks_wanted, neutral_mark
from satr.image.geometry import Affine, angle_of, box, rotation
from satr.script.normalise import normalise

# In ems, the size of the font.
_ADVANCE, _ASCENT, _DESCENT = 0.5, 0.7, -0.3
_STEP = 0.2  # between the heights of two fonts
# Poppler takes narrower letters for overprinting, a narrower gap for none, and a wider one for a gutter.
_NARROWEST_LETTER, _NARROWEST_GAP, _WIDEST_GAP = 0.14, 0.2, 1.0

_CODES = 100  # in a font; a list in its ToUnicode may have no more


@dataclass(frozen=True, slots=True)
class _Glyph:
    character: str  # for pdfium, by the font's ToUnicode
    actual: str  # for poppler, by ActualText
    width: float
    steps: int  # above the baseline


class TextLayer:
    """The text of all pages, whose fonts are written at the end."""

    def __init__(self, file: PdfFile) -> None:
        self._file = file
        self.fonts = file.reserve()
        self._codes: dict[str, int] = {}
        self._used: set[tuple[int, int]] = set()  # each font's block of codes, and its steps

    def operators(self, lines: Sequence[Line], size: tuple[float, float], to_page: Affine) -> str:
        """For lines in the pixels of an image of this size."""
        lines = [line for line in lines if normalise(line.text)]
        marks = marks_wanted("".join(normalise(line.text) for line in lines))
        rows = ["BT 3 Tr"]
        for line in lines:
            rows += self._line(line, size, to_page, marks if line is lines[0] else 0)
        return "\n".join([*rows, "ET"])

    def finish(self) -> None:
        characters, file = list(self._codes), self._file
        blocks = [characters[start : start + _CODES] for start in range(0, len(characters), _CODES)]
        maps = [file.add_text(_to_unicode(block)) for block in blocks]
        fonts = (
            f"/F{block}_{steps} {_font(file, len(blocks[block]), steps, maps[block])}"
            for block, steps in sorted(self._used)
        )
        file.add(" ".join(fonts), reserved=self.fonts)

    def _line(self, line: Line, size: tuple[float, float], to_page: Affine, marks: int) -> Iterator[str]:
        text, turn = normalise(line.text), rotation(-orientation_of([line]))
        actual, characters = for_poppler(text), for_pdfium(text)
        is_gap = np.array([glyph == " " for glyph in actual])
        edges, middles, em = _laid_out(line, is_gap, turn, size)
        level = float(np.median(middles))
        across, up = to_page[:2, :2] @ turn[:, 0], to_page[:2, :2] @ -turn[:, 1]
        origin = to_page[:2] @ (*turn @ (edges[0], level + em * (_ASCENT + _DESCENT) / 2), 1)
        widths, steps = np.diff(edges) / em, np.round((level - middles) / em / _STEP).astype(int)
        # pdfium loses the order of a line's pieces unless it is upright, so any other is a single piece.
        if is_whole := across[0] <= abs(across[1]):
            widths, steps = np.full_like(widths, widths.mean()), np.zeros_like(steps)
        # With a mark beside it, poppler keeps a space as it is. It would join a line of single letters.
        is_spelt_out = len(text) < 2 * len(text.split())
        for index in np.flatnonzero(is_gap & ((widths > _WIDEST_GAP) | is_spelt_out)):
            actual[index] += neutral_mark("".join(actual[index + 1 :]))
        actual[0] = RLM * marks + actual[0]
        glyphs = list(map(_Glyph, characters, actual, widths.round(4).tolist(), steps.tolist()))

        yield f"{listed(*em * across, *em * up, *origin)} Tm"
        if is_whole and "".join(actual) != characters:
            yield _replaced(self._shown(glyphs), "".join(actual))
            return
        for is_plain, run in groupby(glyphs, lambda glyph: glyph.actual == glyph.character):
            if is_plain:
                yield self._shown(list(run))
            else:
                yield from (_replaced(self._shown([glyph]), glyph.actual, glyph.character) for glyph in run)

    def _shown(self, glyphs: Sequence[_Glyph]) -> str:
        def style(glyph: _Glyph) -> tuple[int, int, float]:
            return (
                self._codes.setdefault(glyph.character, len(self._codes)) // _CODES,
                glyph.steps,
                glyph.width,
            )

        operators = []
        for (block, steps, width), run in groupby(glyphs, style):
            self._used.add((block, steps))
            codes = bytes(self._codes[glyph.character] % _CODES + 1 for glyph in run)
            operators.append(f"/F{block}_{steps} 1 Tf {listed(100 * width / _ADVANCE)} Tz <{codes.hex()}> Tj")
        return " ".join(operators)


def _laid_out(
    line: Line, is_gap: NDArray[np.bool_], turn: NDArray[np.float64], size: tuple[float, float]
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """The edges of the glyphs, the height of the middle of each, and the em, in the turned image."""
    page = box(0, 0, *size) @ turn
    shapes = [box(*word.box) @ turn for word in line.words if word.box]
    starts = np.flatnonzero(np.append(True, is_gap[:-1]))
    ends = np.flatnonzero(np.append(is_gap, True))
    if len(shapes) != len(starts):  # its words have no boxes, so they share the line evenly
        shapes, starts, ends = [line.outline @ turn if line.outline else page], starts[:1], ends[-1:]
    shapes.sort(key=lambda shape: shape[:, 0].mean())
    (lefts, tops), (rights, bottoms) = np.min(shapes, axis=1).T, np.max(shapes, axis=1).T
    slope = np.tan(np.radians(angle_of(line.baseline) + orientation_of([line])))
    heights = np.maximum(bottoms - tops - abs(slope) * (rights - lefts), (bottoms - tops) / 3)
    em = max(min(float(np.median(heights)), 3.5 * (rights.max() - lefts.min()) / len(is_gap)), 1)

    wanted = np.interp(range(len(is_gap) + 1), np.ravel([starts, ends], "F"), np.ravel([lefts, rights], "F"))
    least = em * np.append(0, np.where(is_gap, _NARROWEST_GAP, _NARROWEST_LETTER).cumsum())
    # What is left over must grow from left to right, and poppler drops what lies outside the page.
    slack = (wanted - least).clip(page[:, 0].min(), page[:, 0].max() - least[-1])
    edges = least + (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    middles = np.interp((edges[:-1] + edges[1:]) / 2, (lefts + rights) / 2, (tops + bottoms) / 2)
    return edges, middles.clip(max=page[:, 1].max() - em / 2), em


def _replaced(operators: str, outer: str, inner: str = "") -> str:
    """Poppler obeys only the ActualText of a Span, and pdfium the innermost, or the glyphs if that is empty.

    MuPDF drops the glyphs then, so it is empty only for signs, whose order pdfium's versions disagree on.
    """
    inner = _in_utf16(inner) if inner.isalnum() or inner in ".,،:" else ""
    span = f"/Span <</ActualText <feff{_in_utf16(outer)}>>> BDC"
    return f"{span} /NonStruct <</ActualText <{inner and 'feff'}{inner}>>> BDC {operators} EMC EMC"


def _in_utf16(text: str) -> str:
    return text.encode("utf-16-be", "replace").hex()


def _font(file: PdfFile, codes: int, steps: int, to_unicode: str) -> str:
    """Of Type 3, which needs no font file. Every code has the same glyph, which draws nothing."""
    advance, rise = 1000 * _ADVANCE, steps * _STEP
    bottom, top = 1000 * (rise + _DESCENT), 1000 * (rise + _ASCENT)
    corners = listed(0, bottom, advance, top)
    glyph = file.add("", f"{listed(advance)} 0 {corners} d1".encode())
    descriptor = file.add(
        f"/Type /FontDescriptor /FontName /Blank{steps} /Flags 4 /ItalicAngle 0 "
        f"/Ascent {listed(np.clip(top, 1, 2999))} /Descent {listed(np.clip(bottom, -2999, -1))}"
    )
    return file.add(
        f"/Type /Font /Subtype /Type3 /FontBBox [{corners}] /FontMatrix [0.001 0 0 0.001 0 0] "
        f"/CharProcs <</blank {glyph}>> /Encoding <</Differences [1{'/blank' * codes}]>> "
        f"/FirstChar 1 /LastChar {codes} /Widths [{listed(*[advance] * codes)}] "
        f"/FontDescriptor {descriptor} /ToUnicode {to_unicode}"
    )


def _to_unicode(characters: Sequence[str]) -> str:
    pairs = (f"<{code:02x}> <{_in_utf16(c)}>" for code, c in enumerate(characters, 1))
    return "\n".join(
        [
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
            "/CIDSystemInfo <</Registry (Adobe) /Ordering (UCS) /Supplement 0>> def",
            "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
            "1 begincodespacerange <00> <ff> endcodespacerange",
            f"{len(characters)} beginbfchar",
            *pairs,
            "endbfchar endcmap CMapName currentdict /CMap defineresource pop end end",
        ]
    )
