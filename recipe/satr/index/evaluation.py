"""Scoring an index against transcripts, beside a search of the best paths alone."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.progress import track
from satr.index import Index
from satr.index.terms import Term, split_terms
from satr.scoring.search import Detection, calibration_bands, score_search
from satr.scoring.transcripts import read_references, warn_of_strays
from satr.script.normalise import normalise

logger = logging.getLogger(__name__)

SHORTEST_QUERY = 3


class Transcripts:
    """Plain search in texts, with the same folding as an index has."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.terms = {key: [term.folded for term in split_terms(text)] for key, text in texts.items()}
        self._lines: dict[str, set[str]] = defaultdict(set)
        for key, terms in self.terms.items():
            for term in terms:
                self._lines[term].add(key)

    def words(self, shortest: int = SHORTEST_QUERY) -> list[str]:
        return sorted(term for term in self._lines if len(term) >= shortest and term.isalpha())

    def holding(self, query: Sequence[Term]) -> set[str]:
        def fits(term: Term, word: str) -> bool:
            return word.startswith(term.folded) if term.is_prefix else word == term.folded

        def holds(words: list[str]) -> bool:
            return any(all(map(fits, query, words[n:])) for n in range(len(words) - len(query) + 1))

        whole = [self._lines.get(term.folded, set()) for term in query if not term.is_prefix]
        return {
            key for key in min(whole, key=len, default=self.terms.keys()) if query and holds(self.terms[key])
        }


def evaluate(
    ref: Path, index: Path, queries: Iterable[str] | None = None, encoding: str | None = None
) -> str:
    """The tables, as text. A line that the index lacks counts as missed."""
    references = read_references(ref, encoding)
    truth = Transcripts(references)
    asked = {
        tuple(split_terms(query, prefixes=True)): query
        for query in (truth.words() if queries is None else queries)
    }
    holders = {query: truth.holding(terms) for terms, query in asked.items()}
    if not any(holders.values()):
        cause = "has no word of three letters or more." if queries is None else "holds none of the queries."
        raise SatrError(ref, cause, "Name queries that it holds, with --queries.")
    with Index(index) as opened:
        texts = _texts_by_key(opened, references)
        if len(missing := references.keys() - texts.keys()) == len(references):
            way_out = "Index the data directory, so that its lines are named by their keys."
            raise SatrError(index, f'has none of the lines of {ref}, such as "{min(missing)}".', way_out)
        if missing:
            logger.warning(
                f'{index}: lacks {len(missing):,} lines, such as "{min(missing)}". They count as missed.'
            )
        warn_of_strays(texts, references, index)
        found = [
            Detection(query, hit.probability, key in holders[query])
            for query in track(holders, "Searching", len(holders))
            for hit in opened.search(query, 0)
            if (key := normalise(hit.line)) in references
        ]
    best = Transcripts({key: text for key, text in texts.items() if key in references})
    plain = [
        Detection(q, 1.0, key in holders[q]) for terms, q in asked.items() for key in best.holding(terms)
    ]
    targets = {query: len(lines) for query, lines in holders.items()}
    return _tables(
        {"best path": plain, "index": found}, targets, len(references), sum(map(len, truth.terms.values()))
    )


def _texts_by_key(index: Index, references: Mapping[str, str]) -> dict[str, str]:
    """A line that is there twice would count as two right answers."""
    lines = [(normalise(name), text) for name, text in index.texts()]
    for name, count in Counter(name for name, _ in lines).items():
        if count > 1 and name in references:
            raise SatrError(
                index.path, f'has {count} lines named "{name}".', "Index the set once, in a new file."
            )
    return dict(lines)


def _tables(
    searches: Mapping[str, Sequence[Detection]], targets: Mapping[str, int], lines: int, words: int
) -> str:
    rows = [
        f"{len(targets):,} queries, with {sum(targets.values()):,} right answers "
        f"in {lines:,} lines of {words:,} words",
        f"{'':<12}" + "".join(f"{name:>11}" for name in ("pooled AP", "mean AP", "ATWV", "MTWV", "recall")),
    ]
    for name, detections in searches.items():
        scores = astuple(score_search(detections, targets, words))
        rows.append(f"{name:<12}" + "".join(f"{100 * score:>11.2f}" for score in scores))
    rows += ["", f"{'probability':<12}{'hits':>11}{'mean':>11}{'right':>11}"]
    for low, high, hits, mean, right in calibration_bands(searches["index"]):
        rows.append(f"{f'{low:g} to {high:g}':<12}{hits:>11,}{mean:>11.2f}{right:>11.2f}")
    return "\n".join(rows)
