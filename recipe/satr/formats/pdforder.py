"""What to store, from left to right, so that a PDF reader gives a right-to-left line back in logical order.

No reader follows Unicode's algorithm, and the two common engines disagree, so each gets a text of its own.
"""

import regex
from bidi.mirror import MIRRORED

RLM, LRM = "\u200f", "\u200e"

_R, _L, _DIGIT = r"\p{bc=R}\p{bc=AL}", r"\p{bc=L}", r"\p{bc=EN}\p{bc=AN}"
_SEPARATOR = r"\p{bc=CS}\p{bc=ES}\p{bc=ET}"
_WEAK = rf"{_DIGIT}{_SEPARATOR}\p{{bc=NSM}}\p{{bc=BN}}"
_NUMBER = rf"[{_DIGIT}]+(?:[{_SEPARATOR}][{_DIGIT}]+)*"

_RIGHT_TO_LEFT, _LEFT_TO_RIGHT = regex.compile(f"[{_R}]"), regex.compile(f"[{_L}]")
_RUN = regex.compile(rf"(?P<ltr>(?:{_NUMBER})?[{_L}](?:[^{_R}]*[{_L}{_DIGIT}])?|{_NUMBER}|[{_SEPARATOR}])|.")
_SEGMENT = regex.compile(rf"(?P<r>[{_R}]+)|(?P<l>[{_L}]+)|(?P<weak>[{_WEAK}]+)|[^{_R}{_L}{_WEAK}]+")


def for_poppler(text: str) -> list[str]:
    """A string for each character, as they lie on the page, some with a mark of direction.

    Poppler reverses a line, but for the stretch from a digit, separator or Latin letter up to the next Arabic
    letter. An RLM ends that stretch where it should. Poppler mirrors no brackets.
    """
    glyphs = []
    for run in reversed(list(_RUN.finditer(text))):
        following = text[run.end() : run.end() + 1]
        needs_mark = run["ltr"] and following and not _RIGHT_TO_LEFT.match(following)
        glyphs += [RLM * bool(needs_mark) + run[0][0], *run[0][1:]]
    if glyphs and glyphs[-1].endswith("-"):  # which it would drop, as the hyphen at the end of a line
        glyphs[-1] += RLM
    return glyphs


def for_pdfium(text: str) -> str:
    """pdfium cuts a line wherever the class of direction changes, and takes the pieces from the right.

    It reverses and mirrors the Arabic pieces, and the neutral ones unless a Latin piece came last.
    """
    pieces, is_reversed = [], True
    for piece in _SEGMENT.finditer(text):
        if piece["r"] or piece["l"]:
            is_reversed = bool(piece["r"])
        turned = (MIRRORED.get(character, character) for character in piece[0][::-1])
        pieces.append("".join(turned) if is_reversed and not piece["weak"] else piece[0])
    return "".join(reversed(pieces))


def marks_wanted(text: str) -> int:
    """Poppler takes a page from right to left only if most of its letters run so. An RLM counts as one."""
    return max(len(_LEFT_TO_RIGHT.findall(text)) - len(_RIGHT_TO_LEFT.findall(text)) + 1, 0)


def neutral_mark(right: str) -> str:
    """A mark that changes no order, if it is put to the left of this part of what `for_poppler` gives."""
    stretch = _RIGHT_TO_LEFT.split(right, 1)[0]
    return LRM if regex.search(f"[{_L}{_DIGIT}{_SEPARATOR}]", stretch) else RLM
