"""`crt-conformal calculator`: one HTML file for clinicians, with an account of what it holds."""

from argparse import Namespace

from crt_conformal.analysis import calculator as form
from crt_conformal.analysis.analysis import USUAL_ALPHA, Analysis
from crt_conformal.cli.files import write_whole
from crt_conformal.cli.loading import load_analysis
from crt_conformal.cli.output import note
from crt_conformal.data.errors import quote, require_choice, some
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.page import calculator_page
from crt_conformal.present.views import forecast


def calculator(options: Namespace) -> int:
    require_choice("calculator's ending", options.out.suffix.lower(), (".html", ".htm"))
    analysis, _ = load_analysis(options)
    form.inputs(analysis)  # refused before anything is fitted
    if "alpha" not in options and analysis.alpha == USUAL_ALPHA:
        analysis.change("display", alpha=None)  # as in the app, a small trial's slider starts higher
    page = calculator_page(analysis)
    note(*_suggestions(analysis), *words.for_everybody(analysis))
    note("The file contains the following.", *words.contents(analysis), words.AGGREGATE)
    write_whole(options.out, page)
    note(f"Wrote {quote(options.out)} ({len(page) / 1000:.0f} kB).")
    return 0


def _suggestions(analysis: Analysis) -> list[str]:
    given, notes = analysis.settings.display, []
    if given.inputs is None:
        columns = analysis.display.inputs or ()
        asked = some(map(quote, columns), len(columns)) or "nothing"
        notes.append(f"Without --inputs, the form asks for {asked}.")
    if given.good is None:
        good = forecast.good_definition(analysis) or "The page gives expected outcomes, and no chances."
        notes.append(f"No --good was given. {good}")
    if not given.about:
        notes.append(f"{words.NO_ABOUT} Use --about.")
    return notes
