import subprocess
import unicodedata

import pytest


@pytest.fixture
def fribidi(oracle):
    def run(lines, *options):
        command = [oracle("fribidi"), "--rtl", "--nopad", "--nobreak", *options]
        text = "".join(f"{line}\n" for line in lines)
        return subprocess.check_output(command, input=text, encoding="utf-8").split("\n")[:-1]

    return run


@pytest.fixture
def fribidi_scan_order(fribidi):
    """From fribidi's levels, since its own reordering also moves marks, to suit a terminal."""

    def reorder(line, levels):
        # On a right-to-left line with no embedding marks, level 2 is what runs from left to right.
        scanned, run = "", ""
        for character, level in zip(line, levels.split(), strict=True):
            scanned, run = (scanned, character + run) if level == "2" else (scanned + run + character, "")
        return scanned + run

    return lambda lines: list(map(reorder, lines, fribidi(lines, "--novisual", "--levels")))


@pytest.fixture
def fribidi_labels(fribidi):
    """The labels of Arabic letters and spaces, read off the presentation forms that fribidi picks."""
    forms = {"<isolated>": "A", "<initial>": "B", "<medial>": "M", "<final>": "E"}

    def label(glyph):
        if glyph == " ":
            return "<space>"
        if glyph in "ء\ufe80":
            return "ء"
        form, *letters = unicodedata.decomposition(glyph).split()
        return "".join(chr(int(code, 16)) for code in letters) + "_" + forms[form]

    # U+FEFF fills the place of the second letter of lam-alif.
    return lambda lines: [[label(g) for g in shaped[::-1] if g != "\ufeff"] for shaped in fribidi(lines)]
