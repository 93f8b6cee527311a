"""Drawings in Graphviz's dot language, written as text or rendered by `dot`."""

import html
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import fontpkg

from satr.base.errors import SatrError
from satr.base.files import atomic_path

FONT = "IBM Plex Sans Arabic"  # dot is told where it is, since few systems have a font with Urdu's letters

_TEXT, _RENDERED = (".dot", ".gv"), (".svg", ".png", ".pdf")
_MOST_SECONDS = 60
_FONTCONFIG = '<fontconfig><include ignore_missing="yes">fonts.conf</include><dir>{}</dir></fontconfig>'
# dot would read \N as the node's name and &lt; as a sign, and SVG cannot hold control characters.
_ESCAPES = dict.fromkeys(range(32), " ") | str.maketrans(
    {"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"}
)


def quoted(text: str) -> str:
    """A string of the dot language that is drawn as just this text. A line break stays one."""
    return f'"{text.translate(_ESCAPES)}"'


def write_drawing(path: Path, dot_source: str) -> None:
    """The name's ending chooses the format. With none, as in /dev/stdout, it is dot's text."""
    suffix, content = path.suffix.lower(), dot_source.encode()
    if suffix in _RENDERED:
        content = _render(path, content, suffix[1:])
    elif suffix and suffix not in _TEXT:
        raise SatrError(path, "is no kind of drawing.", f"End the name in {', '.join(_TEXT + _RENDERED)}.")
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def _render(path: Path, source: bytes, kind: str) -> bytes:
    as_text = f"name the output {path.with_suffix('.dot').name}."
    if not (dot := shutil.which("dot")):
        raise SatrError(path, "needs Graphviz's dot.", f"Install it (apt install graphviz), or {as_text}")
    try:
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".conf") as fonts:
            fonts.write(_FONTCONFIG.format(html.escape(str(fontpkg.path(FONT).parent))))
            fonts.flush()
            environment = {"FONTCONFIG_FILE": fonts.name} | dict(os.environ)
            done = subprocess.run(
                [dot, f"-T{kind}"], input=source, capture_output=True, timeout=_MOST_SECONDS, env=environment
            )
    except subprocess.TimeoutExpired:
        cause = f"dot found no layout in {_MOST_SECONDS} seconds."
        raise SatrError(path, cause, f"Draw a smaller part, or {as_text}") from None
    if done.returncode:
        raise SatrError(
            path, f"dot failed: {done.stderr.decode(errors='replace').strip()}", f"To see why, {as_text}"
        )
    return done.stdout
