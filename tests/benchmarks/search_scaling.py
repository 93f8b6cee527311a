"""A word query on a million lines against ten thousand, for the same hits. The lines are replicated.

Usage: python tests/benchmarks/search_scaling.py INDEX FOLDER [LEAST_POSTERIOR]

Half of INDEX's lines are kept once, and the other half are copied to fill two indexes in FOLDER, which later
runs use again. So that this takes about a minute, the copies have only their spots from LEAST_POSTERIOR on
(0.1). With 0 they have all, and take 4 GB.
"""

import shutil
import sqlite3
import statistics
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

from satr.index import Index
from satr.index.schema import STEPS
from satr.index.terms import split_terms
from satr.lattice.calibration import posterior_odds

source, folder = Path(sys.argv[1]), Path(sys.argv[2])
least = max(float(sys.argv[3]) if sys.argv[3:] else 0.1, 1e-9)


def replicated(lines):
    path = folder / f"{lines}-{least:g}.db"
    if path.exists():
        return path
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(shutil.copy(source, folder / "unfinished"))) as database:
        count, last = database.execute("SELECT count(*), max(id) FROM lines").fetchone()
        half = last // 2
        database.executescript(f"""
            PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
            CREATE TEMP TABLE shifts AS WITH RECURSIVE c(n) AS
              (SELECT 0 UNION ALL SELECT n + 1 FROM c LIMIT {-(-(lines - count) // half)})
              SELECT {last} + n * {half} AS shift FROM c;
            CREATE TEMP TABLE own_lines AS SELECT * FROM lines WHERE id <= {half};
            CREATE TEMP TABLE own_spots AS SELECT * FROM spots;
            INSERT INTO lines SELECT id + shift, file, page, CAST('#' || shift AS BLOB), image, text, places
              FROM shifts CROSS JOIN own_lines;
            DELETE FROM spots;
            INSERT INTO spots SELECT term, near, odds, line + shift, place, posterior, written
              FROM own_spots CROSS JOIN shifts
              WHERE line <= {half} AND posterior >= {posterior_odds(least) * STEPS};
            INSERT INTO spots SELECT * FROM own_spots;
        """)
    return (folder / "unfinished").rename(path)


def timed(search, queries):
    """The hits, and the median wall and CPU seconds for a query, over five rounds."""
    rounds = []
    for _ in range(5):
        started, used = time.perf_counter(), time.process_time()
        hits = sum(len(search(query)) for query in queries)
        rounds.append((time.perf_counter() - started, time.process_time() - used))
    return hits, *(statistics.median(times) / len(queries) for times in zip(*rounds, strict=True))


def command(index, query):
    arguments = [sys.executable, "-m", "satr", "search", index.path, query]
    return subprocess.run(arguments, check=True, capture_output=True).stdout.splitlines()


small, large = Index(replicated(10_000)), Index(replicated(1_000_000))
with Index(source) as own:
    texts = own.texts()
    copied = {name for name, _ in texts[: len(texts) // 2]}
    words = Counter(t.folded for _, text in texts for t in split_terms(text) if len(t.folded) >= 3)
    rare = [word for word in list(words)[-150:] if not copied & {hit.line for hit in own.search(word)}][:50]
frequent = [word for word, _ in words.most_common(20)]
for name, search, queries in (
    ("words that only the kept lines hold", lambda index, query: index.search(query), rare),
    ("the commonest words, with a limit of 50", lambda index, query: index.search(query, limit=50), frequent),
    ("the whole command, for the first kind", command, rare[:1]),
):
    (hits, wall, cpu), (more_hits, more_wall, more_cpu) = (
        timed(lambda query, index=index, search=search: search(index, query), queries)
        for index in (small, large)
    )
    by_cpu = f"; by CPU time {1000 * cpu:.1f} and {1000 * more_cpu:.1f} ms, {more_cpu / cpu:.2f}"
    print(
        f"{name}: {hits} and {more_hits} hits; {1000 * wall:.1f} and {1000 * more_wall:.1f} ms a query, "
        f"a ratio of {more_wall / wall:.2f}{by_cpu * (search is not command)}"
    )
