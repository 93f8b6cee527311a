"""The report of a large set: its size, and how long it takes to write, load, sort and search in Chromium.

Usage: python -m tests.benchmarks.report_speed WORK_DIR [LINES [SYSTEMS]]

The lines of WORK_DIR's dev set, with their images and results, are repeated to make up the number.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from satr.report.page import write_report
from satr.report.results import find_systems
from tests.browsing import chromium

work = Path(sys.argv[1])
count = int(sys.argv[2]) if sys.argv[2:] else 15_000
most_systems = int(sys.argv[3]) if sys.argv[3:] else 8
keys = [line.split()[0] for line in (work / "data/dev/text").read_text().splitlines()]
kept = {(n // len(keys), keys[n % len(keys)]) for n in range(count)}

# From an action in the page to the first frame drawn with other lines, in milliseconds.
TIMED = """async () => {
  const $ = (id) => document.getElementById(id), started = performance.now();
  const choose = (id, value, event) => ($(id).value = value, $(id).dispatchEvent(new Event(event)));
  const before = document.querySelector(".line");
  ACTION;
  do await new Promise(requestAnimationFrame);
  while (before ? before.isConnected : !document.querySelector(".line"));
  await new Promise(setTimeout);
  return performance.now() - started;
}"""


def repeat(source, target, header=0):
    lines = source.read_text().splitlines()
    copies = (
        f"{n}-{line}"
        for n in range(count // len(keys) + 1)
        for line in lines[header:]
        if (n, line.split()[0]) in kept
    )
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text("\n".join([*lines[:header], *copies, ""]))


with tempfile.TemporaryDirectory() as scratch:
    large, systems = Path(scratch), list(find_systems(work, ["dev"])["dev"].items())[:most_systems]
    for name in "text", "images.scp":
        repeat(work / "data/dev" / name, large / "data/dev" / name)
    for name, scoring in systems:
        copy = shutil.copytree(scoring, large / f"exp/{name}_dev/scoring")
        repeat(scoring / "hyp.ctm", copy / "hyp.ctm")
        repeat(scoring / "wer_details/per_utt", copy / "wer_details/per_utt", header=1)
    page_file, started = large / "report.html", time.perf_counter()
    write_report(large, page_file, jobs=2)
    print(f"{count:,} lines, {len(systems)} systems: {page_file.stat().st_size / 1e6:.1f} MB")
    print(f"written in {time.perf_counter() - started:.1f} s, by two processes")

    with chromium(shutil.which("chromium")) as browser:
        page = browser.new_page()
        page.goto(page_file.as_uri())
        page.wait_for_selector("#systems tr")
        print(f"load: {page.evaluate('performance.now()'):.0f} ms")
        terms = (work / "data/dev/text").read_text().split()[1:4]
        actions = {
            "open the lines": ['document.querySelector("[data-view=lines]").click()'],
            "sort": [f'choose("sort", "{by}", "change")' for by in ("WER", "least confidence", "CER")],
            "first search": ['choose("search", "1", "input")'],
            "search": [f'choose("search", {term!r}, "input")' for term in [*terms, ""]],
            "another system": [f'choose("system", $("system").options[{len(systems) - 1}].value, "change")'],
            "scroll far": [f"scrollTo(0, {share} * document.body.scrollHeight)" for share in (0.3, 0.9, 0.6)],
        }
        for name, steps in actions.items():
            times = [page.evaluate(TIMED.replace("ACTION", step)) for step in steps]
            print(f"{name}: {statistics.median(times):.0f} ms")
        print(f"{page.locator('.line').count()} lines in the document")
