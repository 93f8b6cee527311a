"""The objects of a PDF file, written as they come.

reportlab, pypdf, pikepdf and pdfium build a whole document before they write it, and a book would not fit.
"""

import zlib
from array import array
from typing import BinaryIO


class PdfFile:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._position = stream, 0  # a pipe cannot tell its position
        self._offsets = array("Q")
        self._write(b"%PDF-1.5\n%\xe2\xe3\xcf\xd3\n")

    def reserve(self) -> str:
        """A reference to an object that `add` will write later."""
        self._offsets.append(0)
        return f"{len(self._offsets)} 0 R"

    def add(self, entries: str, data: bytes | None = None, reserved: str = "") -> str:
        """Write a dictionary, or with `data` a stream, and return the reference to it."""
        reference = reserved or self.reserve()
        number = int(reference.split()[0])
        self._offsets[number - 1] = self._position
        if data is None:
            self._write(f"{number} 0 obj\n<<{entries}>>\nendobj\n".encode())
        else:
            head = f"{number} 0 obj\n<<{entries} /Length {len(data)}>>\nstream\n"
            self._write(head.encode(), data, b"\nendstream\nendobj\n")
        return reference

    def add_text(self, text: str) -> str:
        return self.add("/Filter /FlateDecode", zlib.compress(text.encode()))

    def finish(self, catalog: str, info: str) -> None:
        size, start = len(self._offsets) + 1, self._position
        rows = "".join(f"{offset:010} 00000 n \n" for offset in self._offsets)
        trailer = f"trailer\n<</Size {size} /Root {catalog} /Info {info}>>\nstartxref\n{start}\n%%EOF\n"
        self._write(f"xref\n0 {size}\n0000000000 65535 f \n{rows}{trailer}".encode())

    def _write(self, *pieces: bytes) -> None:
        for piece in pieces:
            self._stream.write(piece)
            self._position += len(piece)


def listed(*numbers: float) -> str:
    return " ".join(f"{number:.3f}".rstrip("0").rstrip(".") for number in numbers)
