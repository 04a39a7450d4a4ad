"""The report's parts, in a paper's order."""

from collections.abc import Callable
from datetime import date

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import shown
from crt_conformal.data.errors import counted
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.charts.spec import shorten
from crt_conformal.present.views import outcomes as overview
from crt_conformal.present.views import summaries
from crt_conformal.present.views.checks import report_sections
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.views.paper import appendix
from crt_conformal.present.views.paper.baseline import baseline
from crt_conformal.present.views.paper.blocks import Block, Document, PageBreak, Table, Text, section, texts
from crt_conformal.present.views.paper.dropout import dropout
from crt_conformal.present.views.paper.front_page import clusters_figure, front_page, warnings
from crt_conformal.present.views.paper.groups import allocated
from crt_conformal.present.views.paper.outcomes import outcomes
from crt_conformal.present.views.paper.participants import participants
from crt_conformal.present.views.paper.subgroups import subgroups
from crt_conformal.present.wording import manuscript, scope
from crt_conformal.present.wording.statistics import unit_clause

Part = Callable[[Analysis], list[Block]]
TEXT, RERUN = "Text", "To reproduce it"


def text(whole: Analysis) -> list[Block]:
    return [
        Text("chapter", "Methods"),
        *texts(manuscript.methods_paragraphs(whole)),
        Text("chapter", "Results"),
        *texts(manuscript.results_paragraphs(whole)),
        Text("chapter", "Reference"),
        Text("text", manuscript.REFERENCE),
    ]


def parts(whole: Analysis) -> dict[str, Part]:
    """Those that this analysis has, by name. Only the text needs the conformal models."""
    has_subgroups = bool(whole.settings.subgroups) and not whole.terms(CLUSTER).observational
    has_lost = whole.trial.lost is not None and not whole.trial.lost.empty
    found: dict[str, Part] = {"Flow": participants, "Baseline": baseline, "Outcomes": outcomes}
    found |= {"Subgroups": subgroups} if has_subgroups else {}
    found |= {"Dropout": dropout} if has_lost else {}
    return found | {TEXT: text, RERUN: appendix.rerun}


def report(whole: Analysis) -> Document:
    shown_parts = [make for name, make in parts(whole).items() if name not in (TEXT, RERUN)]
    blocks = [
        *front_page(whole),
        PageBreak(),
        *text(whole),
        PageBreak(only_in_word=True),
        Text("chapter", "Tables and figures"),
        *(block for make in shown_parts for block in make(whole)),
        *clusters_figure(whole),
        Text("chapter", "Appendix"),
        *_appendix(whole),
    ]
    return Document(_title(whole), _subtitle(whole), scope.RESEARCH_AID, blocks)


def _appendix(whole: Analysis) -> list[Block]:
    chosen = shown(whole)
    levels = [Intervals.of_trial(chosen, level) for level in interval_levels(chosen)]
    remarks = [note for each in levels for note in each.notes if not at_least(Severity.WARNING, [note])]
    about = [summaries.overlap(chosen)] if chosen.terms(CLUSTER).observational else []
    overall, *checks = report_sections(chosen)
    about += [*summaries.subgroup_comparisons(chosen), overall, *(each for each in checks if each.verdict)]
    return [
        *appendix.reading(whole, warnings(whole)),
        Text("heading", "Assumptions"),
        *texts(scope.ASSUMPTIONS),
        *(block for part in about for block in section(part)),
        *appendix.settings(whole),
        Text("heading", "To reproduce this analysis"),
        *appendix.rerun(whole),
        Text("heading", f"Every cluster{manuscript.whose_intervals(whole)}"),
        *texts(remarks, "small"),
        _clusters(levels[0]),
    ]


def _clusters(found: Intervals) -> Table:
    """Its numbers are written with the digits that they were rounded to."""
    table, terms = found.rounded(), found.terms
    table = table.drop(columns="Patients") if (table["Patients"] == 1).all() else table
    written = {name: table[name].map(terms.text) for name in table if table[name].dtype.kind == "f"}
    unit = unit_clause(terms)
    return Table.of(table.assign(**written), note=f"Effects are {terms.arms[1]} minus {terms.arms[0]}{unit}.")


def _title(whole: Analysis) -> str:
    terms, arms = whole.terms(CLUSTER), allocated(whole) if not whole.rollout else []
    treated = f"{len(arms) - 1} treatments" if len(arms) > 2 else terms.arms[1]
    others = " and other outcomes" * bool(whole.settings.further.outcomes and len(overview.labels(whole)) > 1)
    return f"Effects of {shorten(treated, 80)} on {shorten(terms.outcome, 120)}{others}"


def _subtitle(whole: Analysis) -> str:
    if rollout := whole.rollout:
        size = f"{counted(len(rollout.arms), 'cluster')} over {counted(rollout.arms.shape[1], 'period')}"
    else:
        groups = allocated(whole)
        size = f"{sum(map(len, groups)):,} patients in " * whole.trial.has_patient_rows
        size += counted(sum(len(each.sizes) for each in groups), "cluster")
    names = [whole.settings.display.trial_name, whole.source.name]
    return " · ".join(filter(None, [*names, size, date.today().isoformat()]))
