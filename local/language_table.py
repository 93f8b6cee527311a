"""Makes the table by which `satr recognize` tells Urdu from Arabic: models/urdu_or_arabic.json."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import click

from satr.base.files import write_record
from satr.base.textfile import read_lines
from satr.cli.options import DIRECTORY, FILE, NEW_FILE
from satr.data.datadir import read_data_dir
from satr.recognizer.language import TABLE_VERSION, letter_pairs
from satr.script.normalise import normalise
from satr.synth.pen.labels import in_arabic_letters

_PARAGRAPHS = 3000  # of each Arabic text
# Misreading gives any pair now and then, so none may count as impossible in either language.
_FLOOR = 2e-4


def _shares(texts: Iterable[str]) -> dict[str, float]:
    counts = Counter(pair for text in texts for pair in letter_pairs(text))
    total = counts.total()
    return {pair: count / total for pair, count in counts.items()}


@click.command()
@click.argument("urdu_data", type=DIRECTORY)
@click.argument("arabic_texts", type=FILE, nargs=-1, required=True)
@click.argument("output", type=NEW_FILE)
def main(urdu_data: Path, arabic_texts: tuple[Path, ...], output: Path) -> None:
    """Write the log odds of Urdu for each pair of letters, as the Arabic network spells them."""
    urdu = _shares(in_arabic_letters(line.text) for line in read_data_dir(urdu_data))
    arabic = _shares(
        normalise(row) for file in arabic_texts for _, row in islice(read_lines(file), _PARAGRAPHS)
    )
    odds = {
        pair: round(math.log((urdu.get(pair, 0) + _FLOOR) / (arabic.get(pair, 0) + _FLOOR)), 1)
        for pair in sorted(urdu | arabic)
    }
    write_record(output, TABLE_VERSION, {"log_odds": {pair: x for pair, x in odds.items() if abs(x) >= 0.3}})


if __name__ == "__main__":
    main()
