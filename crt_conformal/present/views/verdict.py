"""The verdict that heads a screen, in two lines."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.errors import some
from crt_conformal.present.views import averages, outcomes
from crt_conformal.present.wording import average

_MOST_NAMED = 4


def lines(whole: Analysis) -> tuple[str, str]:
    """Whether the treatment works, with any harm that a further comparison shows; and by how much."""
    if averages.mean_terms(whole).observational:
        return average.NOT_RANDOMIZED, ""
    return " ".join(filter(None, [averages.claim(whole), harms(whole)])), averages.figures(whole)


def harms(whole: Analysis) -> str:
    """A sentence that names the further comparisons in which harm is shown. Empty if there are none."""
    names = outcomes.labels(whole)
    rows = outcomes.rows(whole) if len(names) > 1 else []
    harmed = [names[row.comparison.number] for row in rows if row.verdict.is_harm and not row.is_primary]
    if not harmed:
        return ""
    also = "also " if any(row.is_primary and row.shown for row in rows) else ""
    return f"It {also}shows harm: {some(harmed, _MOST_NAMED)}."
