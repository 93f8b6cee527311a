"""The peak memory of `satr recognize` on a PDF of 200 pages, against one of 20. The pages are synthetic.

Usage: python tests/benchmarks/pdf_memory.py LINE_IMAGE... [--lines 3] [--pages 20,200] [--format text]

Each page is a colour JPEG of A4 at 300 dpi, as a scanner writes it, with a few of the lines pasted on it.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import pypdfium2 as pdfium
from PIL import Image, ImageOps

SIZE, DPI, DIFFERENT_PAGES = (2480, 3508), 300, 10


def scan(lines):
    page = Image.new("RGB", SIZE, "white")
    for number, path in enumerate(lines):
        page.paste(ImageOps.contain(Image.open(path).convert("RGB"), (2000, 150)), (240, 400 + 190 * number))
    page.save(jpeg := io.BytesIO(), "JPEG", quality=85)
    return jpeg.getvalue()


def write_pdf(path, jpegs):
    document, (width, height) = pdfium.PdfDocument.new(), (side * 72 / DPI for side in SIZE)
    for jpeg in jpegs:
        page, image = document.new_page(width, height), pdfium.PdfImage.new(document)
        image.load_jpeg(io.BytesIO(jpeg), inline=True)
        image.set_matrix(pdfium.PdfMatrix().scale(width, height))
        page.insert_obj(image)
        page.gen_content()
        page.close()
    document.save(path)
    document.close()


def peak_megabytes(*arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", "satr", *map(str, arguments)], stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("images", nargs="+")
    parser.add_argument("--lines", type=int, default=3)
    parser.add_argument("--pages", default="20,200")
    parser.add_argument("--format", choices=["text", "pdf"], default="text")
    options = parser.parse_args()

    lines = cycle(options.images)
    scans = [scan(islice(lines, options.lines)) for _ in range(DIFFERENT_PAGES)]
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        book, output = Path(folder, "book.pdf"), Path(folder, f"read.{options.format}")
        for pages in map(int, options.pages.split(",")):
            write_pdf(book, islice(cycle(scans), pages))
            started = time.perf_counter()
            peaks.append(peak_megabytes("recognize", "--format", options.format, "-o", output, book))
            seconds = time.perf_counter() - started
            rows = f", {len(output.read_text().splitlines())} lines" if options.format == "text" else ""
            print(f"{pages} pages{rows}: {peaks[-1]:.0f} MB, {seconds:.0f} s", flush=True)
    print(f"ratio: {peaks[-1] / peaks[0]:.2f}")


if __name__ == "__main__":
    main()
