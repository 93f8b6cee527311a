"""The page of hits, in a real browser."""

import io
import shutil

import numpy as np
import pytest
from PIL import Image

from tests.browsing import chromium
from tests.index.test_indexing import write_page
from tests.recognizer.bars import draw

MARKUP = "<img src=x onerror=alert(1)>&amp;\"'"


def test_the_page(add, satr, oracle, tmp_path):
    write_page()
    draw().save(f"{MARKUP}.png")
    draw().save("gone.png")
    add("page.xml", f"{MARKUP}.png", "gone.png")
    (tmp_path / "gone.png").unlink()
    (tmp_path / "queries").write_text(f"ود\nدرر\n</h2>{MARKUP}\n")
    result = satr("search", "index", "--queries", "queries", "--threshold", 0, "--html", "hits.html")
    assert "1 image(s) cannot be shown" in result.stderr
    chances = [float(row.split("\t")[2]) for row in result.stdout.splitlines()]
    assert min(chances) < 0.5 < max(chances)

    with chromium(oracle("chromium")) as context:
        page, faults = context.new_page(), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(shutil.move(tmp_path / "hits.html", tmp_path / "elsewhere.html").as_uri())
        assert page.locator("h2 bdi").all_inner_texts() == ["ود", "درر", f"</h2>{MARKUP}"]
        assert f"{MARKUP}.png" in page.locator(".name").all_inner_texts()
        assert page.locator(".hit:visible").count() == len(chances)

        # The mark holds the ink of "ود" and no other: a low bar on the right, and a high one on the left.
        for mark in page.locator("section").first.locator("mark").all()[:2]:
            ink = np.asarray(Image.open(io.BytesIO(mark.screenshot())).convert("L")) < 110
            (top, middle, bottom) = (np.array_split(row, 2, 1) for row in np.array_split(ink, 3))
            shares = [part.mean() for part in (*top, *middle, *bottom)]
            assert shares == pytest.approx([0.85, 0, 0, 0, 0, 0.85], abs=0.16)

        page.locator("#threshold").fill("0.5")
        shown = sum(chance >= 0.5 for chance in chances)
        assert page.locator(".hit:visible").count() == shown
        assert page.locator("#count").inner_text().startswith(f"{shown} of {len(chances)} hits")
        assert not faults
