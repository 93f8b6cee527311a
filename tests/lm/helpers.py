"""Texts, and models as dictionaries, written from the definitions and sharing no code with satr.lm."""

import gzip
import random
from collections import Counter, defaultdict
from functools import cache

from satr.lm.arpa import write_arpa
from satr.lm.estimation import estimate
from satr.lm.text import Text
from satr.lm.vocabulary import make_vocabulary

SMOOTHINGS = ["wb", "wb-interp", "kn", "kn-interp"]


def random_lines(seed, count=200, words=30, longest=9):
    """Zipf's law, with a liking for the word whose number comes next."""
    rng, lines = random.Random(seed), []
    names, weights = range(words), [1 / (n + 1) for n in range(words)]
    for _ in range(count):
        line = rng.choices(names, weights)
        for _ in range(rng.randrange(longest)):
            line += [(line[-1] + seed + 1) % words] if rng.random() < 0.3 else rng.choices(names, weights)
        lines.append(" ".join(f"w{n}" for n in line))
    return lines


def train(lines, order=3, smoothing="kn-interp", words=None):
    text = Text.from_lines(lines)
    return estimate(text, make_vocabulary(words or text.words), order, smoothing)


def write(path, lines, encoding="utf-8"):
    path.write_text("".join(f"{line}\n" for line in lines), encoding)
    return path


class Arpa:
    """A file's n-grams, and the back-off rule."""

    def __init__(self, path):
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        self.prob, self.backoff = {}, defaultdict(lambda: 1.0)
        for fields in (line.split("\t") for line in data.decode().splitlines() if "\t" in line):
            ngram = tuple(fields[1].split())
            self.prob[ngram] = 10 ** float(fields[0])
            if len(fields) > 2:
                self.backoff[ngram] = 10 ** float(fields[2])
        self.order = max(map(len, self.prob))
        self.words = [ngram[0] for ngram in self.prob if len(ngram) == 1 and ngram != ("<s>",)]

    @classmethod
    def of(cls, model, directory):
        write_arpa(model, directory / "model.arpa")
        return cls(directory / "model.arpa")

    def p(self, history, word):
        if (*history, word) in self.prob:
            return self.prob[*history, word]
        return self.backoff[history] * self.p(history[1:], word) if history else 0.0

    def histories(self):
        return [(), *(ngram for ngram in self.prob if len(ngram) < self.order and ngram[-1] != "</s>")]

    def worst_sum(self):
        """How far from one the probabilities after a history get."""
        return max(abs(sum(self.p(h, word) for word in self.words) - 1) for h in self.histories())


def textbook(lines, words, order, smoothing):
    """p(history, word), from Chen and Goodman's formulas."""
    raw = Counter()
    for tokens in (("<s>", *line.split(), "</s>") for line in lines):
        for n in range(1, order + 1):
            raw.update(tokens[i : i + n] for i in range(len(tokens) - n + 1))
    del raw["<s>",]
    counts, kneser_ney = dict(raw), smoothing.startswith("kn")
    if kneser_ney:
        counts.update(Counter(ngram[1:] for ngram in raw if len(ngram) > 1))
    after, n = defaultdict(dict), Counter((len(ngram), count) for ngram, count in counts.items())
    for ngram, count in counts.items():
        after[ngram[:-1]][ngram[-1]] = count

    def discount(k, count):
        r, y = min(count, 3), n[k, 1] / (n[k, 1] + 2 * n[k, 2])
        return r - (r + 1) * y * n[k, r + 1] / n[k, r]

    @cache
    def p(history, word):
        if not (seen := after[history]):
            return p(history[1:], word)
        total = sum(seen.values())
        if kneser_ney:
            own = {w: (count - discount(len(history) + 1, count)) / total for w, count in seen.items()}
        else:
            own = {w: count / (total + len(seen)) for w, count in seen.items()}
        left = 1 - sum(own.values())
        if not history:
            return own.get(word, 0) + left / len(words)
        if smoothing.endswith("interp"):
            return own.get(word, 0) + left * p(history[1:], word)
        return own.get(word) or left * p(history[1:], word) / (1 - sum(p(history[1:], w) for w in seen))

    return p
