"""Existing Kaldi data directories. Their keys are kept."""

from collections.abc import Iterator

from satr.corpus.datadir import TABLES, locate_image
from satr.corpus.importers.source import Source
from satr.corpus.sheets import Entry, Sheet
from satr.corpus.tables import read_records
from satr.errors import SatrError


def read(source: Source) -> Iterator[Sheet]:
    for scp in source.documents(r"images\.scp"):
        folder = scp.parent
        # Kaldi keeps a copy of each directory, in pieces, for its parallel jobs.
        if folder != source.root and folder.parent.name.startswith("split"):
            continue
        if not (folder / "text").is_file():
            source.skip(SatrError(folder, "has no text file."))
            continue
        tables = {
            field: {key: value for _, key, value in read_records(folder / name, source.encoding)}
            for name, field in TABLES.items()
            if name != "text" and (folder / name).is_file()
        }
        images = tables.pop("image")
        records = list(read_records(folder / "text", source.encoding))
        entries = [(key, Entry(f"{folder / 'text'}:{number}", text)) for number, key, text in records]
        untranscribed = images.keys() - {key for key, _ in entries}
        entries += [(key, Entry(f'{scp} ("{key}")', "")) for key in sorted(untranscribed)]
        for key, entry in entries:
            sheet = Sheet(scp, key, locate_image(images.get(key) or key, folder), [entry], key=key)
            for field, table in tables.items():
                setattr(sheet, field, " ".join(table.get(key, "").split()))
            yield sheet
