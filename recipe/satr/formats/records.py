"""The formats that have records: each function gives those of one line."""

import json
import os
import re
from collections.abc import Callable
from urllib.parse import quote

from satr.base.textfile import as_field
from satr.formats.ctm import ctm_record
from satr.formats.page import Line


def text(name: str, reading: Line) -> bytes:
    # The text is UTF-8 in any locale, and a path need not be.
    return os.fsencode(as_field(name)) + f"\t{reading.text}\n".encode()


def json_line(name: str, reading: Line) -> bytes:
    fields: dict[str, object] = {
        "id": name,
        "text": reading.text,
        "language": reading.language or None,
        "confidence": reading.confidence and round(reading.confidence, 4),
        "words": [
            {"text": w.text, "box": w.box, "confidence": round(w.confidence or 0, 4)} for w in reading.words
        ],
        "nbest": [{"text": other, "cost": round(cost, 3)} for other, cost in reading.nbest],
    }
    if reading.outline:
        for field, points in ("outline", reading.outline), ("baseline", reading.baseline):
            fields[field] = [[round(x), round(y)] for x, y in points]
    # The stray bytes of a path become JSON's escapes, which Python's os.fsencode turns back.
    return f"{json.dumps(fields, ensure_ascii=False)}\n".encode(errors="backslashreplace")


def ctm(name: str, reading: Line) -> bytes:
    key = re.sub(r"[\s\udc80-\udcff]|^;", lambda match: quote(os.fsencode(match[0])), name)
    return "".join(f"{ctm_record(key, word)}\n" for word in reading.words).encode()


FORMATS: dict[str, Callable[[str, Line], bytes]] = {"text": text, "jsonl": json_line, "ctm": ctm}
