"""One spelling for text that looks the same."""

import unicodedata

import regex

ZWNJ = "\u200c"

# Positional forms and ligatures of letters. U+FDFA to U+FDFD stay: each is a sign, written as one glyph.
_PRESENTATION = regex.compile(r"[\ufb50-\ufdf9\ufe70-\ufefc]")
# Controls and format characters have no ink. ZWNJ stays, since it changes joining.
_INVISIBLE = regex.compile(r"(?V1)[[\p{Cc}\p{Default_Ignorable_Code_Point}]--[\s\u200c]]")


def normalise(text: str) -> str:
    """NFC, ordinary letters for presentation forms, no direction marks, and single spaces."""
    text = _INVISIBLE.sub("", text)
    if _PRESENTATION.search(text):
        # Urdu fonts draw the ligature of "Allah" with no alif, so typists put one before it.
        text = text.replace("ا\ufdf2", "\ufdf2")
        text = _PRESENTATION.sub(_plain_letters, text)
    return " ".join(unicodedata.normalize("NFC", text).split())


def _plain_letters(match: regex.Match[str]) -> str:
    letters = unicodedata.normalize("NFKC", match[0])
    # The forms of a vowel mark decompose onto a space or a tatweel, which only carries it.
    return letters.lstrip(" \u0640")
