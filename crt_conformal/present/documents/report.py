"""The trial's report as a PDF or for Word, and its tables as a spreadsheet."""

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.errors import without_hints
from crt_conformal.present.documents.layout import numbered
from crt_conformal.present.documents.one_page import one_page as one_page
from crt_conformal.present.documents.pdf import to_pdf
from crt_conformal.present.exports import to_workbook
from crt_conformal.present.paper import clusters, contents
from crt_conformal.present.paper.blocks import TableBlock


def trial_report(analysis: Analysis) -> bytes:
    """The report as a PDF. `analysis` is the whole, with all its comparisons."""
    return to_pdf(contents.report(analysis))


def word_report(analysis: Analysis) -> bytes:
    """The same blocks as `trial_report`, as a .docx file."""
    from crt_conformal.present.documents.word import to_docx

    return to_docx(contents.report(analysis))


def report_workbook(analysis: Analysis) -> bytes:
    """The report's spreadsheet: every cluster, the notes on that table, and each of the report's tables."""
    notes = [without_hints(each) for each in clusters.about_every_cluster(analysis)]
    sheets = {
        clusters.TITLE: clusters.every_cluster(analysis),
        "Notes": pd.DataFrame({clusters.TITLE: notes}),
    }
    for block in numbered(contents.report(analysis).blocks):
        if isinstance(block, TableBlock) and block.title:
            sheets[block.title.partition(". ")[0]] = block.sheet()
    return to_workbook(sheets)
