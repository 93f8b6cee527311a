"""Excel's .xlsx workbooks, as rows of text."""

import re
import warnings
import zipfile
from contextlib import closing
from itertools import islice
from pathlib import Path

from satr.base.errors import SatrError
from satr.formats.tables import strip_marks

Rows = list[tuple[int, list[str]]]  # the number and the cells of each row that is not empty

_MOST_MEGABYTES = 500  # unpacked; a million lines take about 300
_ESCAPED_CONTROL = re.compile("_x00[01][0-9A-F]_")  # as Excel stores a carriage return
_WAY_OUT = "Save it again as .xlsx with no password, or as CSV in UTF-8."


def is_workbook(path: Path) -> bool:
    """Also those of other formats, so that they are refused by name and not read as text."""
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")


def read_workbook(path: Path, most_rows: int | None = None) -> dict[str, Rows]:
    """The visible sheets, by their titles. A formula gives the value that was saved with it."""
    import openpyxl

    sheets = {}
    try:
        _require_small(path)
        # It warns of styles and extensions that it would lose on saving.
        with (
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as workbook,
        ):
            for sheet in (sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = ([_text(cell.value, cell.data_type) for cell in row] for row in sheet.iter_rows())
                filled = ((number, cells) for number, cells in enumerate(rows, 1) if any(cells))
                sheets[sheet.title] = list(islice(filled, most_rows))
    except SatrError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise SatrError(path, f"cannot be read as an .xlsx workbook ({error}).", _WAY_OUT) from error
    return sheets


def _require_small(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist() if "/media/" not in part.filename)
    if size > _MOST_MEGABYTES * 1e6:
        raise SatrError(path, f"unpacks to more than {_MOST_MEGABYTES} MB.", "Save it as CSV in UTF-8.")


def _text(value: object, kind: str) -> str:
    """A date or an error such as #NAME? is empty, since what was typed is lost."""
    if value is None or kind in ("d", "e"):
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return strip_marks(_ESCAPED_CONTROL.sub(" ", str(value)))
