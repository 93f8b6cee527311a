"""From a query to the lines that may hold it, the likeliest first."""

import heapq
import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from satr.index.schema import NEAR_CLASSES, NEAR_STEP, STEPS, Place, Places, decode_term, encode_term
from satr.index.spellings import behind_clitics, near_spellings, same_spellings
from satr.index.terms import LONGEST_TERM, Term, why_never_found

LEAST_NEAR_ODDS = -8.0  # a near spelling that is less likely than 1 in 3,000 is no hit
# The weights of log odds. tests/benchmarks/search_fit.py found them.
NEAR = -8.6, 0.24, 1.8  # a bias, the spot's own log odds, and the log of the query's length
FAMILY = -1.2, 0.9, 1.0  # a bias, the log odds of the summed posterior, and the log of the query's length
PHRASE = 2.3, 0.6, 0.4  # the log of the number of its words, the least of their log odds, and the mean

_CHUNK = 400
_EXISTING = f"""
    SELECT column1 FROM (VALUES {", ".join(["(?)"] * _CHUNK)})
    WHERE EXISTS (SELECT 1 FROM spots WHERE term = column1)"""
_CLASSES = f"""
    SELECT value FROM json_each('{list(NEAR_CLASSES)}')
    WHERE EXISTS (SELECT 1 FROM spots WHERE term = ? AND near = value)"""


class Match(NamedTuple):
    odds: float
    line: int
    places: tuple[int, ...]  # one for each word
    words: tuple[bytes, ...]  # as the lattice has them


def near_offset(length: int, cost: float) -> float:
    """With NEAR[1] times a spot's log odds and its class, it gives those of a query that is near it."""
    return NEAR[0] + NEAR[2] * math.log(length) - cost


class Matcher:
    """For one query, within one transaction."""

    def __init__(self, database: sqlite3.Connection, clitics: bool, strict: bool) -> None:
        self._run, self._clitics, self._strict = database.execute, clitics, strict
        self.places = lru_cache(maxsize=4096)(self._places)

    def matches(self, terms: Sequence[Term], least: float) -> Iterator[Match]:
        """All with log odds of `least` or more, in order. A line may have several, or be gone."""
        if why_never_found(terms):
            return iter(())
        if len(terms) == 1:
            return self._word(terms[0], least)
        streams: list[Iterable[Match]] = [
            sorted((m for m in self._phrase(terms) if m.odds >= least), key=_rank)
        ]
        if not any(term.is_prefix or term.folded.isascii() for term in terms[:-1]):  # written with no spaces
            folded, written, _ = zip(*terms, strict=True)
            streams.append(
                self.matches([Term("".join(folded), "".join(written), terms[-1].is_prefix)], least)
            )
        return heapq.merge(*streams, key=_rank)

    def _word(self, term: Term, least: float, lines: str | None = None) -> Iterator[Match]:
        """Spots are stored in the order of their odds, so only those that are hits are read.

        `lines`, here and below, is a JSON list of the only lines to look in.
        """
        same = {term.folded} if self._strict else same_spellings(term.folded, term.written)
        wanted = {}
        if not (self._strict or term.is_prefix):
            wanted = {
                s: near_offset(len(term.folded), cost) for s, cost in near_spellings(term.folded).items()
            }
        streams: list[Iterable[Match]] = []
        for stored in self._existing([*same, *wanted.keys() - same]):
            for (near,) in self._run(_CLASSES, (stored,)).fetchall():
                if (spelling := decode_term(stored)) in same:
                    streams.append(self._run_of(term, stored, near, 1.0, 0.0, least, lines))
                else:
                    offset, floor = wanted[spelling] + near * NEAR_STEP, max(least, LEAST_NEAR_ODDS)
                    streams.append(self._run_of(term, stored, near, NEAR[1], offset, floor, lines))
        if term.is_prefix or self._clitics:
            forms = (
                {form for spelling in same for form in behind_clitics(spelling)} if self._clitics else same
            )
            streams.append(
                sorted((m for m in self._family(term, forms, lines) if m.odds >= least), key=_rank)
            )
        return heapq.merge(*streams, key=_rank)

    def _existing(self, terms: Iterable[str]) -> list[bytes]:
        found, stored = [], map(encode_term, terms)
        while chunk := list(islice(stored, _CHUNK)):
            found += self._run(_EXISTING, chunk + [b""] * (_CHUNK - len(chunk))).fetchall()
        return sorted(term for (term,) in found)

    def _run_of(
        self,
        term: Term,
        stored: bytes,
        near: int,
        slope: float,
        offset: float,
        least: float,
        lines: str | None,
    ) -> Iterator[Match]:
        """The spots of one spelling and one class, which share the slope and the offset of their log odds."""
        select = "SELECT odds, line, place, written FROM spots WHERE term = ? AND near = ? AND odds >= ?"
        values = stored, near, (least - offset) / slope * STEPS, *[lines] * bool(lines)
        for odds, line, place, written in self._run(
            f"{select} {_among(lines)} ORDER BY odds DESC, line", values
        ):
            if not self._strict or decode_term(written or stored) == term.written:
                yield Match(slope * odds / STEPS + offset, line, (place,), (written or stored,))

    def _family(self, term: Term, forms: set[str], lines: str | None) -> Iterator[Match]:
        """Different words in one place exclude each other, so their posteriors add up."""
        if term.is_prefix:
            forms = {
                form for form in forms if not any(form != other and form.startswith(other) for other in forms)
            }
        select = (
            "SELECT line, posterior, place, coalesce(written, term) FROM spots WHERE term BETWEEN ? AND ?"
        )
        by_line = defaultdict(list)
        for stored in map(encode_term, sorted(forms)):
            values = stored, stored + b"\xff" * LONGEST_TERM * term.is_prefix, *[lines] * bool(lines)
            for line, odds, place, written in self._run(f"{select} {_among(lines)}", values):
                if not self._strict or term.written in decode_term(written):
                    by_line[line].append((1.01 / (1 + math.exp(-odds / STEPS)), place, written))
        offset = FAMILY[0] + FAMILY[2] * math.log(len(term.folded))
        for line, spots in by_line.items():
            for posterior, place, written in self._summed(line, spots):
                yield Match(
                    offset + FAMILY[1] * math.log(posterior / (1.01 - posterior)), line, (place,), (written,)
                )

    def _summed(self, line: int, spots: list[tuple[float, int, bytes]]) -> Iterator[tuple[float, int, bytes]]:
        """Each spot, with the posteriors of the less likely ones that overlap it."""
        places = self.places(line) if len(spots) > 1 else None
        if not places:
            yield from ((min(posterior, 1), place, written) for posterior, place, written in spots)
            return
        ranked = [(spot, places.at(spot[1])) for spot in sorted(spots, reverse=True)]
        for n, ((_, place, written), own) in enumerate(ranked):
            total = sum(spot[0] for spot, at in ranked[n:] if at.first <= own.last and own.first <= at.last)
            yield min(total, 1), place, written

    def _phrase(self, terms: Sequence[Term]) -> Iterator[Match]:
        """The longest word is looked up first, since it is likely to be the rarest."""
        found: dict[int, dict[int, list[Match]]] = {}
        lines = None
        for n in sorted(range(len(terms)), key=lambda n: -len(terms[n].folded)):
            by_line = found[n] = defaultdict(list)
            for match in self._word(terms[n], -math.inf, lines):
                by_line[match.line].append(match)
            if not by_line:
                return
            lines = json.dumps(list(by_line))
        for line in by_line:
            if places := self.places(line):
                yield from _chained(places, [found[n][line] for n in range(len(terms))])

    def _places(self, line: int) -> Places | None:
        row = self._run("SELECT places FROM lines WHERE id = ?", (line,)).fetchone()
        return Places.decode(row[0]) if row else None


def _chained(places: Places, words: Sequence[Sequence[Match]]) -> Iterator[Match]:
    """For each match of the last word, the best run of matches that leads up to it with nothing between."""
    chains = [[match] for match in words[0]]
    for matches in words[1:]:
        ends = [(places.at(chain[-1].places[0]), chain) for chain in chains]
        chains = []
        for match in matches:
            here = places.at(match.places[0])
            if before := [chain for end, chain in ends if _follows(end, here)]:
                chains.append([*max(before, key=_phrase_odds), match])
    for chain in chains:
        numbers, written = zip(*((match.places[0], match.words[0]) for match in chain), strict=True)
        yield Match(_phrase_odds(chain), chain[0].line, numbers, written)


def _follows(before: Place, after: Place) -> bool:
    return before.last <= after.first <= before.reach and before.first < after.first


def _phrase_odds(chain: Sequence[Match]) -> float:
    odds = [match.odds for match in chain]
    return PHRASE[0] * math.log(len(odds)) + PHRASE[1] * min(odds) + PHRASE[2] * sum(odds) / len(odds)


def _among(lines: str | None) -> str:
    return "AND +line IN (SELECT value FROM json_each(?))" if lines else ""


def _rank(match: Match) -> tuple[float, int]:
    return -match.odds, match.line
