"""Sentences and paragraphs from the grammar beside this file."""

import re
from collections.abc import Container
from functools import cache
from pathlib import Path
from random import Random

from satr.base.textfile import read_lines

GRAMMAR = Path(__file__).with_name("grammar.txt")

_RARE = "*"
_WORDS_IN_A_LINE = 6, 8


@cache
def _rules() -> dict[str, list[str]]:
    rules: dict[str, list[str]] = {}
    for _, line in read_lines(GRAMMAR):
        if line.startswith("["):
            alternatives = rules[line.strip("[]")] = []
        elif not line.startswith("#"):
            alternatives += line.split(" | ")
    return rules


def rare_phrases() -> list[str]:
    """Those that are kept out of the training text."""
    return [phrase for phrases in _rules().values() for phrase in phrases if phrase.startswith(_RARE)]


def sentence(rule: str, known: Container[str], random: Random) -> str:
    """Expand a rule, with only the `known` ones of the rare phrases."""
    while (phrase := random.choice(_rules()[rule])).startswith(_RARE):
        # Less frequent than the others, which makes about 3% of the words unknown.
        if phrase in known and random.random() < 0.4:
            break
    return re.sub(r"\{(\w+)\}", lambda match: sentence(match[1], known, random), phrase.lstrip(_RARE))


def paragraph(
    style: str, lines: int, known: Container[str], used: set[str], random: Random
) -> list[list[str]]:
    """The words of each line. Sentences cross lines; none is in `used`, and they are added to it."""
    lengths = [random.randint(*_WORDS_IN_A_LINE) for _ in range(lines)]
    words: list[str] = []
    while len(words) < sum(lengths):
        if (text := sentence(style, known, random)) not in used:
            used.add(text)
            words += text.split()
    # The last sentence is cut off, as at the foot of a page.
    rest = iter(words)
    return [[next(rest) for _ in range(length)] for length in lengths]
