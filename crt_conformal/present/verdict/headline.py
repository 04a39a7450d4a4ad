"""The verdict that heads a screen, in two lines."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.errors import some
from crt_conformal.present.verdict import average_words, averages, outcomes

_MOST_NAMED = 4


def lines(whole: Analysis) -> tuple[str, str]:
    """Whether the treatment works, with any harm that a further comparison shows; and by how much."""
    if averages.mean_terms(whole).observational:
        return average_words.NOT_RANDOMIZED, ""
    return " ".join(filter(None, [averages.claim(whole), harms(whole)])), averages.figures(whole)


def harms(whole: Analysis) -> str:
    """The further comparisons in which harm is shown, or more of a competing event. Empty if none."""
    names = outcomes.labels(whole)
    rows = outcomes.rows(whole) if len(names) > 1 else []
    harmed, competing, sentences = [], [], []
    for row in rows:
        if row.verdict.is_harm and not row.is_primary:
            harmed.append(names[row.comparison.number])
        elif row.comparison.is_competing and row.verdict.direction > 0:
            competing.append(names[row.comparison.number])
    if harmed:
        also = "also " if any(row.is_primary and row.shown for row in rows) else ""
        sentences.append(f"It {also}shows harm: {some(harmed, _MOST_NAMED)}.")
    if competing:
        sentences.append(f"A competing event was more common, which leaves fewer at risk: {some(competing)}.")
    return " ".join(sentences)
