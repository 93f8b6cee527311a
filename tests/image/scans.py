"""PDFs written by hand, so that a test can say exactly what is in one."""

import io
import zlib


def jpeg(image):
    image.save(stream := io.BytesIO(), "JPEG", quality=95)
    return stream.getvalue()


def scanned(image, dpi=144, rotate=0, data=None, encoding="FlateDecode", in_form=False):
    """A page that is one grey image. `data` is put in place of its compressed pixels."""
    width, height = (side * 72 / dpi for side in image.size)
    pixels = f"/Subtype /Image /Width {image.width} /Height {image.height} /ColorSpace /DeviceGray"
    objects = [(f"{pixels} /BitsPerComponent 8 /Filter /{encoding}", data or zlib.compress(image.tobytes()))]
    if in_form:
        objects.insert(0, ("/Subtype /Form /BBox [0 0 1 1] /Resources <</XObject <</X NEXT>> >>", b"/X Do"))
    return f"/MediaBox [0 0 {width} {height}] /Rotate {rotate}", f"{width} 0 0 {height} 0 0 cm /X Do", objects


def drawn(width, height, content):
    return f"/MediaBox [0 0 {width} {height}]", content, []


def write_pdf(path, *pages, trailer=""):
    def stream(entries, data):
        entries = entries.replace("NEXT", f"{len(objects) + 2} 0 R")
        objects.append(f"<<{entries} /Length {len(data)}>>\nstream\n".encode() + data + b"\nendstream")

    objects, kids = [b"<</Type /Catalog /Pages 2 0 R>>", b""], []
    for entries, content, images in pages:
        kids.append(f"{(number := len(objects) + 1)} 0 R")
        resources = f"/Resources <</XObject <</X {number + 2} 0 R>> >>" if images else ""
        objects.append(
            f"<</Type /Page /Parent 2 0 R {entries} /Contents {number + 1} 0 R {resources}>>".encode()
        )
        for part in ("", content.encode()), *images:
            stream(*part)
    objects[1] = f"<</Type /Pages /Count {len(kids)} /Kids [{' '.join(kids)}]>>".encode()
    body, table = b"%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n".encode() + content + b"\nendobj\n"
    table += f"trailer\n<</Size {len(objects) + 1} /Root 1 0 R {trailer}>>\nstartxref\n{len(body)}\n%%EOF\n"
    path.write_bytes(body + table.encode())
    return path


# No password, not even the empty one, gives these hashes.
ENCRYPTED = (
    f"/ID [<00> <00>] /Encrypt <</Filter /Standard /V 1 /R 2 /P -4 /O <{'ab' * 32}> /U <{'cd' * 32}>>>"
)
