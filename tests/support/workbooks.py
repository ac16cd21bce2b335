"""Small .xlsx workbooks, with numbers as numbers."""

import csv
import io
import re
import zipfile

from openpyxl import Workbook


def typed_rows(text):
    """A CSV text's rows, as a spreadsheet would hold them once it has opened the file."""

    def typed(cell):
        if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell):
            return float(cell)
        return {"": None, "true": True, "false": False}.get(cell, cell)

    return [list(map(typed, row)) for row in csv.reader(io.StringIO(text))]


def workbook(edit=None, **sheets):
    """Each sheet is a CSV text or a list of rows. `edit` gets the first sheet before it is saved."""
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in typed_rows(rows) if isinstance(rows, str) else rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def with_xml(content, pattern, replacement):
    """The workbook with its first sheet's XML changed, as another program might have written it."""
    changed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            if name.endswith("sheet1.xml"):
                part, count = re.subn(pattern, replacement, part, count=1)
                assert count
            new.writestr(name, part)
    return changed.getvalue()
