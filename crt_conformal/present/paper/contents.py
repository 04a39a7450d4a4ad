"""The report's parts, in a paper's order."""

from collections.abc import Callable
from datetime import date

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.comparisons import comparisons, shown
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.data.errors import counted
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present import scope, summaries
from crt_conformal.present.charts.spec import shorten
from crt_conformal.present.checks import report_sections
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.paper import appendix, clusters, methods
from crt_conformal.present.paper.baseline import baseline
from crt_conformal.present.paper.blocks import Block, Document, PageBreak, Text, joined, section, texts
from crt_conformal.present.paper.checklist import checklist
from crt_conformal.present.paper.dropout import dropout
from crt_conformal.present.paper.front_page import clusters_figure, front_page, warnings
from crt_conformal.present.paper.groups import allocated
from crt_conformal.present.paper.outcomes import outcomes
from crt_conformal.present.paper.participants import participants
from crt_conformal.present.paper.rules import with_worded_subgroups
from crt_conformal.present.paper.subgroups import subgroups
from crt_conformal.present.paper.text import text as text

Part = Callable[[Analysis], list[Block]]
TEXT, CHECKLIST, RERUN = "Text", "CONSORT", "To reproduce it"


def parts(whole: Analysis) -> dict[str, Part]:
    """The parts that this analysis has, by name. Only the text needs the conformal models."""
    found = _tables_and_figures(whole) | {TEXT: text}
    if not whole.terms(CLUSTER).observational:
        found[CHECKLIST] = checklist
    return {name: _in_words(part) for name, part in found.items()} | {RERUN: appendix.rerun}


def report(whole: Analysis) -> Document:
    worded = with_worded_subgroups(whole)
    blocks = [
        *front_page(worded),
        PageBreak(),
        *text(worded),
        Text("chapter", "Tables and figures"),
        *(block for part in _tables_and_figures(worded).values() for block in part(worded)),
        *clusters_figure(worded),
        Text("chapter", "Appendix"),
        *_appendix(worded),
        Text("heading", "To reproduce this analysis"),
        *appendix.rerun(whole),
        *appendix.settings(worded),
        *checklist(worded),
    ]
    return Document(_title(whole), _subtitle(whole), scope.RESEARCH_AID, blocks)


def _tables_and_figures(whole: Analysis) -> dict[str, Part]:
    found: dict[str, Part] = {"Flow": participants, "Baseline": baseline, "Outcomes": outcomes}
    if whole.settings.subgroups and not whole.terms(CLUSTER).observational:
        found["Subgroups"] = subgroups
    if whole.trial.lost is not None and not whole.trial.lost.empty:
        found["Dropout"] = dropout
    return found


def _in_words(part: Part) -> Part:
    return lambda whole: part(with_worded_subgroups(whole))


def _appendix(whole: Analysis) -> list[Block]:
    chosen = shown(whole)
    levels = [Intervals.of_trial(chosen, level) for level in interval_levels(chosen)]
    remarks = [note for each in levels for note in each.notes if not at_least(Severity.WARNING, [note])]
    sections = [summaries.overlap(chosen)] if chosen.terms(CLUSTER).observational else []
    overall, *checks = report_sections(chosen)
    sections += [*summaries.subgroup_comparisons(chosen), overall, *(each for each in checks if each.verdict)]
    assumptions = list(scope.ASSUMPTIONS)
    if chosen_plan(whole).fills_lost:
        assumptions.append(scope.WITH_THE_LOST_FILLED_IN)
    return [
        *appendix.reading(whole, warnings(whole)),
        Text("heading", "Assumptions"),
        Text("text", joined(assumptions)),
        Text("heading", clusters.TITLE),
        Text("text", clusters.WHERE_IT_IS),
        *texts(remarks, "small"),
        *(block for part in sections for block in section(part)),
    ]


def _title(whole: Analysis) -> str:
    terms, made = whole.terms(CLUSTER), comparisons(whole)
    arms = len({each.treated for each in made})
    treated = f"{arms} treatments" if arms > 1 else shorten(terms.arms[1], 80)
    subject = f"Effects of {treated} on {shorten(terms.outcome, 120)}"
    if len({each.outcome for each in made}) > 1:
        subject += " and other outcomes"
    if name := whole.settings.display.trial_name:
        subject += f" ({shorten(name, 120)})"
    design = methods.design_name(whole)
    return f"{subject}: {'an' if terms.observational else 'a'} {design}"


def _subtitle(whole: Analysis) -> str:
    if rollout := whole.rollout:
        size = f"{counted(len(rollout.arms), 'cluster')} over {counted(rollout.arms.shape[1], 'period')}"
    else:
        groups = allocated(whole)
        size = counted(sum(len(each.sizes) for each in groups), "cluster")
        if whole.trial.has_patient_rows:
            size = f"{sum(map(len, groups)):,} patients in {size}"
    return " · ".join([size, whole.source.name, date.today().isoformat()])
