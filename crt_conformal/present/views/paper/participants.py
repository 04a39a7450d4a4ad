"""Who took part: the flow diagram, or the design and its periods where clusters change arm."""

import numpy as np

from crt_conformal.analysis import periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import comparisons
from crt_conformal.data.dropout import percent
from crt_conformal.data.errors import counted
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.charts.flow_diagram import GAP, Box, FlowDiagram
from crt_conformal.present.charts.spec import shorten
from crt_conformal.present.views import rollout
from crt_conformal.present.views.paper.blocks import Block, Figure, Row, Table
from crt_conformal.present.views.paper.groups import Group, allocated, everybody, two_arms

_GAPS = f"{GAP} marks what the file cannot tell."
_SIZES = "Cluster sizes are the median (range)."


def participants(whole: Analysis) -> list[Block]:
    if whole.rollout:
        return [
            Figure(_by_period(whole), "Flow through the trial", _note(whole)),
            Figure(rollout.picture(whole), "The design", rollout.description(whole)),
            _periods(whole),
        ]
    title = f"Flow through the {'study' if whole.terms(CLUSTER).observational else 'trial'}"
    return [Figure(diagram(whole), title, _note(whole))]


def diagram(whole: Analysis) -> FlowDiagram:
    groups, has_patients = allocated(whole), whole.trial.has_patient_rows
    randomized = not whole.terms(CLUSTER).observational
    compared = _count(sum(len(each.sizes) for each in groups), sum(map(len, groups)), has_patients)
    left_out = [
        f"{step.label.replace('Left out:', 'Not shown, with')}: {counted(step.total, 'row')}"
        for step in whole.trial.flow
        if step.label in ("Left out: no cluster", "Left out: no arm")
    ]
    if others := _in_other_arms(whole, groups):
        left_out.append(f"Not shown, in other arms: {counted(others, 'row')}")
    if rule := whole.settings.steps.rows:
        left_out.append(f"Only rows with {shorten(rule, 120)}")
    if whole.has_periods:
        left_out.append(f"Counted in period {whole.period}")
    return FlowDiagram(
        (_screened(randomized), ("In the file", compared, *left_out)),
        tuple(_branch(each, has_patients, randomized) for each in groups),
    )


def _screened(randomized: bool) -> Box:
    both = f"{GAP} clusters, {GAP} patients"
    excluded = f"Excluded: {both}; reasons: {GAP}"
    return "Assessed for eligibility", both, excluded, *[f"Randomized: {both}"] * randomized


def _in_other_arms(whole: Analysis, groups: list[Group]) -> int:
    """The primary comparison counts the further treated arms among the others."""
    others = sum(step.total for step in whole.trial.flow if step.label == "Left out: another arm")
    return others - sum(map(len, groups[2:]))


def _branch(group: Group, has_patients: bool, randomized: bool) -> tuple[Box, ...]:
    analysed = group.only(group.analysed)
    lost, gone = len(group) - len(analysed), len(group.sizes) - len(analysed.sizes)
    share = f" ({percent(lost, len(group))})" * bool(lost)
    losses = (
        (counted(lost, "patient") + share, counted(gone, "whole cluster"))
        if has_patients
        else (counted(lost, "cluster") + share,)
    )
    name = shorten(group.name, 60)
    return (
        (f"Allocated to {name}" if randomized else name, *_size(group, has_patients), f"Received it: {GAP}"),
        ("Without an outcome", *losses, *[f"Reasons: {GAP}"] * bool(lost)),
        ("Analysed", *_size(analysed, has_patients)),
    )


def _size(group: Group, has_patients: bool) -> tuple[str, ...]:
    patients = counted(len(group), "patient"), f"Cluster size {typical_size(group.sizes)}"
    return counted(len(group.sizes), "cluster"), *patients * has_patients


def typical_size(sizes: np.ndarray) -> str:
    return f"{np.median(sizes):,.10g} ({sizes.min():,} to {sizes.max():,})"


def _count(clusters: int, patients: int, has_patients: bool) -> str:
    return counted(clusters, "cluster") + f", {counted(patients, 'patient')}" * has_patients


def _note(whole: Analysis) -> str:
    several = len({(each.outcome, each.time) for each in comparisons(whole)}) > 1
    about = f"Losses are for {whole.terms(CLUSTER).outcome}, the primary outcome." * several
    return " ".join(
        filter(None, [about, _SIZES * (whole.trial.has_patient_rows and not whole.rollout), _GAPS])
    )


def _by_period(whole: Analysis) -> FlowDiagram:
    """A cluster is in both arms in turn, so the branches are the sequences."""
    assert whole.rollout is not None
    in_file, groups = len(whole.rollout.arms), allocated(whole)
    trials = [everybody(each.trial) for each in periods.usable(whole)]
    analysed = {name for each in trials for name in each.cluster[each.analysed]}
    absent = in_file - sum(len(each.sizes) for each in groups)
    why = " or no baseline" * bool(whole.settings.mapping.baseline)
    left_out = [f"With no row in a compared period{why}: {counted(absent, 'cluster')}"] * bool(absent)
    return FlowDiagram(
        (_screened(True), ("In the file", counted(in_file, "cluster"), *left_out)),
        tuple(
            (
                (each.name, counted(len(each.sizes), "cluster")),
                ("Analysed in some period", counted(len(analysed & set(each.cluster)), "cluster")),
            )
            for each in groups
        ),
    )


def _periods(whole: Analysis) -> Table:
    assert whole.rollout is not None
    usable, why_not = {str(each.period): each for each in periods.usable(whole)}, periods.unusable(whole)
    has_patients, rows = whole.trial.has_patient_rows, list[Row]()
    for period, counts in whole.rollout.counts.iterrows():
        in_file = tuple(f"{count:,}" for count in counts)
        if period not in usable:
            is_baseline = period == whole.settings.mapping.baseline
            rows.append((period, *in_file, "Baseline" if is_baseline else f"None: {why_not[period]}"))
            continue
        arms = [(each, each.only(each.analysed)) for each in two_arms(usable[period])]
        said = (
            f"{group.name}: {counted(len(kept.sizes), 'cluster')}"
            + f", {len(kept):,} of {counted(len(group), 'patient')}" * has_patients
            for group, kept in arms
        )
        rows.append((period, *in_file, "\n".join(said)))
    header = ("Period", *(f"Clusters in the file,\n{name}" for name in whole.terms(CLUSTER).arms), "Analysed")
    return Table(header, tuple(rows), "Clusters in each period")
