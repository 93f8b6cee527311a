"""The terms that may stand for a word of a query: its other spellings, and what it may be misread as."""

from collections.abc import Iterator
from functools import cache

from satr.index.terms import Kind, fold

SHORTEST = 3  # a shorter word is near to too many others

# What each misreading takes off the log odds.
_DOTS, _LIKE, _OTHER = 1.3, 2.4, 3.5
_THIN_LOST, _LOST, _LOST_AT_EDGE, _ADDED = 2.1, 2.65, 0.5, 2.75
_TWO_EDITS = range(5, 17)  # the lengths of the words that may be misread in two places

_LETTERS = "ءابتثجحخدذرزسشصضطظعغفقكلمنهويةپچژگٹڈڑںھے"
_SAME_BUT_DOTS = "بتثنيپٹ نں جحخچ دذڈ رزژڑ سش صض طظ عغ فق هة هھ كگ يے".split()  # noqa: SIM905
_ALIKE = "دذرز رزو فقعغم لك ال بتثنيل تنفق سشصض مه حخجعغ رزن ةهي ةن بتثنيسش".split()  # noqa: SIM905
_THIN = "ابتثنيلمء"
_CLITICS = [first + second for first in ("", "و", "ف") for second in ("", "ب", "ل")]


def same_spellings(term: str, written: str) -> set[str]:
    """Where writers differ on the seat of a hamza, folding each letter is not enough."""
    spellings = {term}
    bare = "".join(letter for letter in written if fold(letter)[0])
    for n, letter in enumerate(bare):
        if letter in "ؤئ" and bare[n + 1 : n + 2] == "و":  # مسؤول and مسئول
            spellings |= {term[:n] + seat + term[n + 1 :] for seat in "وي"}
    if bare.endswith("ئ"):  # شئ and شيء
        spellings.add(term + "ء")
    elif term.endswith("يء"):
        spellings.add(term[:-1])
    return spellings


def behind_clitics(term: str) -> set[str]:
    """With و or ف, then ب or ل, then ال. After ل, the article loses its alif."""
    if fold(term[0])[1] != Kind.LETTER:
        return {term}
    forms = set()
    for stem in (term,) if term.startswith("ال") else (term, "ال" + term):
        for clitics in _CLITICS:
            forms.add(clitics + stem)
            if clitics.endswith("ل") and stem.startswith("ال"):
                forms.add(clitics + stem[2 if stem.startswith("الل") else 1 :])
    return forms


def near_spellings(term: str) -> dict[str, float]:
    """Each with what it takes off the log odds. They have any one edit, or two of the commoner kinds."""
    if len(term) < SHORTEST or fold(term[0])[1] != Kind.LETTER:
        return {}
    common = [list(_common_edits(term, n)) for n in range(len(term))]
    found = []
    for n, edits in enumerate(common):
        head, tail = term[:n], term[n + 1 :]
        found += [(_OTHER, head + letter + tail) for letter in _LETTERS]
        found += [(cost, head + letter + tail) for cost, letter in edits]
        for m in range(n + 1, len(term)) if len(term) in _TWO_EDITS else ():
            middle, tail = term[n + 1 : m], term[m + 1 :]
            found += [(a + b, f"{head}{x}{middle}{y}{tail}") for a, x in edits for b, y in common[m]]
    found += [(_ADDED, term[:n] + letter + term[n:]) for n in range(len(term) + 1) for letter in _LETTERS]
    found.sort(key=lambda pair: -pair[0])
    return {spelling: cost for cost, spelling in found if spelling != term}


def _common_edits(term: str, n: int) -> Iterator[tuple[float, str]]:
    yield from _look_alikes(term[n])
    yield (_THIN_LOST if term[n] in _THIN else _LOST) + _LOST_AT_EDGE * (n in (0, len(term) - 1)), ""


@cache
def _look_alikes(letter: str) -> list[tuple[float, str]]:
    groups = [(_LIKE, group) for group in _ALIKE] + [(_DOTS, group) for group in _SAME_BUT_DOTS]
    costs = {other: cost for cost, group in groups if letter in group for other in group if other != letter}
    return [(cost, other) for other, cost in costs.items()]
