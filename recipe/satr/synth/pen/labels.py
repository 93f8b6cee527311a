"""The labels of a network for Arabic, and Urdu's text spelt with them."""

import string

from satr.script.joining import SPACE, Joining, joining_type, to_labels, to_text
from satr.script.labelset import LabelSet

LETTERS = "ءآأؤإئابةتثجحخدذرزسشصضطظعغفقكلمنهوىي"
FOREIGN_LETTERS = "پچژڤگٹڈڑ"  # those of loan words, and those of Urdu that look like no Arabic letter
VOWEL_MARKS = "\u064b\u064c\u064d\u064e\u064f\u0650\u0651\u0652\u0670"
ARABIC_DIGITS = "٠١٢٣٤٥٦٧٨٩"
PUNCTUATION = ".،؛؟:!-\"()«»/,;?'%[]+=*"

_FORMS = {Joining.DUAL: ["_A", "_B", "_M", "_E"], Joining.RIGHT: ["_A", "_E"]}
_SAME_SHAPE = str.maketrans("کہھۂۃںےۓ۔۰۱۲۳۴۵۶۷۸۹", "كهههةنىئ." + ARABIC_DIGITS)
_YEH = {"ی_A": "ى_A", "ی_E": "ى_E", "ی_B": "ي_B", "ی_M": "ي_M"}  # Urdu's has dots only before a letter


def arabic_labels() -> LabelSet:
    """Every form of every letter, the vowel marks, both sets of digits, punctuation and basic Latin."""
    others = "ـ" + VOWEL_MARKS + ARABIC_DIGITS + PUNCTUATION + string.digits + string.ascii_letters
    units = [*LETTERS, *FOREIGN_LETTERS, "لا", "لأ", "لإ", "لآ", *others]
    labels = (unit + form for unit in units for form in _FORMS.get(joining_type(unit[-1]), [""]))
    return LabelSet([SPACE, *sorted(labels)])


def in_arabic_letters(urdu: str) -> str:
    """Each letter as the Arabic one of the same shape, so that Urdu's ink can teach Arabic's labels."""
    labels = (_YEH.get(label, label).translate(_SAME_SHAPE) for label in to_labels(urdu))
    return to_text(x for x in labels if x in VOWEL_MARKS or joining_type(x[0]) != Joining.TRANSPARENT)
