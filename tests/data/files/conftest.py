import io
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def clean():
    """A small trial as the reader should return it, long enough to reach the fast parser."""
    random = np.random.default_rng(1)
    clinic = np.arange(140) % 4
    return pd.DataFrame(
        {
            "patient": [f"{number:03}" for number in range(1, 141)],
            "clinic": np.array(["Zürich", "Genève", "Bern, old town", "Sion"])[clinic],
            "treatment": np.where(clinic % 2, "Treatment", "Control"),
            "medication": random.choice(["None", "Opioid"], 140),
            "age": random.integers(20, 90, 140),
            "cost": random.uniform(500, 2_000_000, 140).round(2),
            "change": np.where(np.arange(140) % 9 == 4, np.nan, random.normal(size=140).round(2) + 0),
        }
    )


@pytest.fixture
def rows(clean):
    return [list(clean.columns), *clean.astype(object).where(clean.notna(), "").to_numpy().tolist()]


@pytest.fixture
def workbook():
    """Write sheets, given as lists of rows, in a spreadsheet format."""

    def write(extension="xlsx", **sheets):
        file = io.BytesIO()
        if extension == "xls":
            _write_xls(sheets, file)
        else:
            with pd.ExcelWriter(file, engine={"xlsx": "xlsxwriter", "ods": "odf"}[extension]) as writer:
                for name, rows in sheets.items():
                    padded = zip(*zip_longest(*rows), strict=True)
                    pd.DataFrame(padded).to_excel(writer, sheet_name=name, header=False, index=False)
        return file.getvalue()

    return write


def _write_xls(sheets, file):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for top, row in enumerate(rows):
            for left, cell in enumerate(row):
                sheet.write(top, left, cell)
    book.save(file)
