"""The trial's report, as a PDF or for Word."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.present.documents.one_page import one_page as one_page
from crt_conformal.present.documents.pdf import to_pdf
from crt_conformal.present.views.paper import contents


def trial_report(analysis: Analysis) -> bytes:
    """As a PDF. `analysis` is the whole, with all its comparisons."""
    return to_pdf(contents.report(analysis))


def word_report(analysis: Analysis) -> bytes:
    """The same blocks as `trial_report`, as a .docx file."""
    from crt_conformal.present.documents.word import to_docx

    return to_docx(contents.report(analysis))
