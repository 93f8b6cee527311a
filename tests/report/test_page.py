"""The page, in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect

from satr.report.page import write_report
from tests.browsing import chromium
from tests.report.conftest import HTML

expect.set_options(timeout=20_000)

MARKED = """name => [...CSS.highlights.get(name)]
    .map(range => range.startContainer.data.slice(range.startOffset, range.endOffset))"""


@pytest.fixture(scope="module")
def browser(work):
    write_report(work, work.parent / "report.html")
    with chromium(shutil.which("chromium") or pytest.skip("chromium is not installed")) as context:
        yield context


@pytest.fixture
def page(browser, work):
    """Any script error, dialog or request fails the test."""
    page, trouble, url = browser.new_page(), [], (work.parent / "report.html").as_uri()
    for event in "pageerror", "console", "dialog":
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url.startswith((url, "data:")) or trouble.append(request))
    page.goto(url + "#system=lstm/decode")
    yield page
    assert page.locator("em, u, s, [onerror], .line b, .line i").count() == 0
    page.close()
    assert trouble == []


def show_line(page, key):
    page.get_by_role("button", name="Lines").click()
    page.fill("#search", key)
    expect(page.locator(".line")).to_have_count(1)


def expect_first(page, *keys):
    for n, key in enumerate(keys):
        expect(page.locator(".line .key").nth(n)).to_have_text(key)


def test_systems_stand_side_by_side_with_their_curves(page, work):
    rows = page.locator("#systems tbody tr")
    expect(rows.locator("td:first-child")).to_have_text(["<u>hmm/decode", "lstm/decode"])
    intervals = (work / "exp/lstm/decode_dev/scoring/wer_details/intervals").read_text().splitlines()
    cells = ["{1}{2}–{3}".format(*line.split()) for line in intervals[1:]]
    # On phase1_dev, 2 of 9 words and 2 of 76 characters are wrong.
    expect(rows.last.locator("td")).to_have_text(["lstm/decode", *cells, "1", "5", "4", "22.22 / 2.63"])
    assert page.title() == "<em>work: satr report"
    expect(page.locator("#tuning svg").first.locator("title")).to_have_text(
        [f"lstm/decode: {rate} at LM weight {weight}" for weight, rate in ((0.2, 9), (0.5, 3), (10, 7))]
    )
    expect(page.locator("#learning svg title")).to_have_text(
        ["lstm: 30 at epoch 1", "lstm: 12.5 at epoch 2", "<u>hmm: 4 at check 1"]
    )
    page.get_by_text("System", exact=True).last.click()
    page.get_by_text("System", exact=True).last.click()
    expect(rows.first).to_contain_text("lstm/decode")
    rows.last.click()
    expect(page.locator("#rates")).to_contain_text("WER 0.00")


def test_a_transcript_that_holds_html_stays_text(page):
    show_line(page, "<img")
    assert page.locator(".ref").text_content() == HTML
    assert page.locator(".hyp").text_content() == HTML.replace("<b>", "<u>")
    expect(page.locator(".about")).to_contain_text("b-<i>html</i><s>w")
    page.get_by_role("button", name="Errors").click()
    expect(page.locator("#word_confusions")).to_contain_text("<b>$title</b><u>$title</b>")


def test_errors_are_marked_in_words_that_stay_whole(page):
    show_line(page, "a-joined")
    expect(page.locator(".line .S")).to_have_text(["الولد", "البلد"])
    assert page.evaluate(MARKED, "letters") == ["و", "ب"]
    assert page.locator(".hyp .S").evaluate("word => word.childNodes.length") == 1
    words = page.locator(".hyp span")
    assert words.evaluate_all("words => words.map(w => w.dataset.confidence)") == ["99", "42", "80"]
    expect(page.locator(".unsure")).to_have_text("البلد")
    show_line(page, "e-urdu")
    assert (page.evaluate(MARKED, "letters"), page.evaluate(MARKED, "spaces")) == (["x", "y"], [" "])
    show_line(page, "d-gaps")
    expect(page.locator(".ref .D, .hyp .I")).to_have_text(["في", "جدا"])


def test_the_image_is_over_the_texts_which_run_from_the_right_in_our_font(page):
    show_line(page, "a-joined")
    expect(page.locator(".line img")).to_have_js_property("naturalWidth", 300)
    image, ref, hyp = (
        page.locator(f".line {part}").first.bounding_box() for part in ("img", ".ref span", ".hyp span")
    )
    assert image["y"] < ref["y"] < hyp["y"]
    assert image["x"] + image["width"] == pytest.approx(ref["x"] + ref["width"], abs=1)
    lefts = [word.bounding_box()["x"] for word in page.locator(".ref span").all()]
    assert lefts == sorted(lefts, reverse=True)

    show_line(page, "e-urdu")
    tools = page.context.new_cdp_session(page)
    tools.send("DOM.enable"), tools.send("CSS.enable")
    root = tools.send("DOM.getDocument")["root"]["nodeId"]
    word = tools.send("DOM.querySelector", {"nodeId": root, "selector": ".hyp .S"})
    assert [font["isCustomFont"] for font in tools.send("CSS.getPlatformFontsForNode", word)["fonts"]] == [
        True
    ]


def test_lines_come_worst_first_and_only_those_in_sight_are_drawn(page):
    page.get_by_role("button", name="Lines").click()
    expect_first(page, "c-missing", "d-gaps", "e-urdu", "a-joined", "b-<i>html</i>", "z000")
    expect(page.locator(".line").first).to_contain_text("no image")
    page.keyboard.press("End")
    expect(page.get_by_text("z199")).to_be_in_viewport()
    assert page.locator(".line").count() < 15
    page.select_option("#sort", "key")
    expect_first(page, "a-joined", "b-<i>html</i>")
    page.click("#reverse")
    expect_first(page, "z199")


def test_a_search_minds_neither_vowel_marks_nor_the_keyboard(page):
    show_line(page, "كِتاب يہ")
    expect_first(page, "e-urdu")
    show_line(page, "paris")
    expect_first(page, "d-gaps")


def test_each_confusion_and_group_leads_to_its_lines(page):
    for table, row, keys in (
        ("character_confusions", "وب", ["a-joined"]),
        ("word_confusions", "nothingجدا", ["d-gaps"]),
        ("per_spk", "<s>w", ["a-joined", "b-<i>html</i>"]),
    ):
        page.get_by_role("button", name="Errors").click()
        page.locator(f"#{table} tr", has_text=row).click()
        expect(page.locator(".line .key")).to_have_text(keys)
    page.click("#only")
    expect(page.locator("#count")).to_have_text("205 of 205 lines")


def test_the_set_and_the_system_are_chosen_and_kept_in_the_address(page):
    show_line(page, "a-joined")
    page.select_option("#system", "<u>hmm/decode")
    expect(page.locator(".hyp")).to_have_text("كتب الولد درسه")
    assert page.locator("[data-confidence]").count() == 0
    page.select_option("#set", "phase1_dev")
    expect(page.locator("#count")).to_have_text("1 of 2 lines")
    page.reload()
    expect(page.locator(".hyp").first).to_have_text("كتب البلد درسه")
