"""Who took part: the flow diagram, and the design with its periods where clusters change arm."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import periods
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.setup.period_frames import cluster_ids
from crt_conformal.data.arms import OTHER
from crt_conformal.data.dropout import percent
from crt_conformal.data.errors import counted, some
from crt_conformal.data.prepare.rollout import Rollout
from crt_conformal.data.sample import ARMS, CLUSTER
from crt_conformal.outlook.averages.imputation import lost_rows
from crt_conformal.present.charts.flow_diagram import GAP, Box, FlowDiagram
from crt_conformal.present.charts.spec import shorten
from crt_conformal.present.paper.blocks import Block, Figure, Row, TableBlock, joined
from crt_conformal.present.paper.groups import RandomizedGroup, allocated, analysed_cells
from crt_conformal.present.paper.rules import rows_rule
from crt_conformal.present.verdict import rollout as design

KEY = "flow"
_MOST_SEQUENCES = 8  # more would not fit on a page
_UNKNOWN = f"{GAP} clusters, {GAP} patients"


def participants(whole: Analysis) -> list[Block]:
    title = f"Flow through the {'study' if whole.terms(CLUSTER).observational else 'trial'}"
    blocks: list[Block] = [Figure(diagram(whole), title, _note(whole), KEY)]
    if rollout := whole.rollout:
        about = f"A {rollout.name} of {counted(len(rollout.arms), 'cluster')}. {order_of_periods(rollout)}"
        blocks += [Figure(design.picture(whole), "The design", about, KEY), _periods(whole, rollout)]
    return blocks


def diagram(whole: Analysis) -> FlowDiagram:
    """A branch for each arm; or, where a cluster is in both arms in turn, for each sequence."""
    groups, randomized = allocated(whole), not whole.terms(CLUSTER).observational
    absent: list[str] = []
    if whole.rollout:
        cells = analysed_cells(whole)
        if len(groups) > _MOST_SEQUENCES:  # the figure of the design shows each of them
            sequences = {f"Allocated to {len(groups)} sequences": cells.index.to_numpy()}
        else:
            sequences = {each.name: pd.unique(each.cluster) for each in groups}
        branches = [
            _sequence_branch(whole.rollout, name, cells.loc[members], whole.trial.has_patient_rows)
            for name, members in sequences.items()
        ]
        entered = counted(len(whole.rollout.arms), "cluster")
    else:
        knows_the_lost = _knows_the_lost(whole)
        branches = [_arm_branch(whole, each, knows_the_lost) for each in groups]
        entered, absent = _entered(whole, groups)
    if rule := rows_rule(whole):  # the rule may have taken out some who were randomized
        entered = _UNKNOWN
        absent.append(f"All but the rows where {shorten(rule, 200)}")
    excluded = [f"Not eligible: {GAP}", f"Declined to take part: {GAP}", f"Other reasons: {GAP}"]
    if no_arm := 0 if whole.rollout else _left_out(whole, "no arm"):
        excluded.append(f"No arm recorded: {counted(no_arm, _row_noun(whole))}")
    return FlowDiagram(
        trunk=(("Assessed for eligibility", _UNKNOWN), ("Randomized" if randomized else "Included", entered)),
        branches=tuple(branches),
        exits=(("Excluded", _UNKNOWN, *excluded), ("Not in this report", *absent) if absent else ()),
    )


def order_of_periods(rollout: Rollout) -> str:
    return f"The periods were taken in the order {some(rollout.arms.columns, len(rollout.arms.columns))}."


def typical_size(sizes: np.ndarray) -> str:
    """The median and the range."""
    return f"{np.median(sizes):,.10g} ({sizes.min():,} to {sizes.max():,})"


def _entered(whole: Analysis, groups: list[RandomizedGroup]) -> tuple[str, list[str]]:
    """How many were randomized, and a line for each kind of them that no branch shows."""
    clusters, rows = sum(len(each.sizes) for each in groups), sum(map(len, groups))
    absent = []
    # The primary comparison counts the further treated arms among the others.
    if others := _left_out(whole, "another arm") - sum(map(len, groups[2:])):
        in_other_arms = _clusters_in_other_arms(whole, groups) if whole.trial.has_patient_rows else others
        absent.append(f"In other arms: {_count(whole, in_other_arms, others)}")
        clusters, rows = clusters + in_other_arms, rows + others
    if unplaced := _left_out(whole, "no cluster"):
        absent.append(f"No cluster recorded: {counted(unplaced, _row_noun(whole))}")
        rows += unplaced
    return _count(whole, clusters, rows), absent


def _clusters_in_other_arms(whole: Analysis, groups: list[RandomizedGroup]) -> int:
    frame, trial = whole.frame, whole.trial
    shown = pd.concat([each.rows[trial.arm] for each in groups])
    elsewhere = (trial.arms.code(frame[trial.arm]) == OTHER) & ~frame[trial.arm].isin(shown).to_numpy()
    return pd.Series(cluster_ids(frame, whole.settings.mapping)[elsewhere]).nunique()


def _left_out(whole: Analysis, reason: str) -> int:
    return sum(step.total for step in whole.trial.flow if step.label == f"Left out: {reason}")


def _row_noun(whole: Analysis) -> str:
    return "patient" if whole.trial.has_patient_rows else "row"


def _count(whole: Analysis, clusters: int, patients: int) -> str:
    text = counted(clusters, "cluster")
    return f"{text}, {counted(patients, 'patient')}" if whole.trial.has_patient_rows else text


def _arm_branch(whole: Analysis, group: RandomizedGroup, knows_the_lost: bool) -> tuple[Box, ...]:
    is_filled = _filled_in(whole, group)
    analysed = group.only(group.analysed | is_filled)
    counts = [*_size(whole, analysed), f"Excluded: {len(group) - len(analysed):,}"]
    if is_filled.any():
        counts.append(f"Outcome filled in: {is_filled.sum():,}")
    name = shorten(group.name, 60)
    heading = name if whole.terms(CLUSTER).observational else f"Allocated to {name}"
    return (
        (heading, *_size(whole, group), f"Received it: {GAP}", f"Did not: {GAP}"),
        (
            "Lost to follow-up",
            *_losses(whole, group, knows_the_lost),
            f"Reasons: {GAP}",
            f"Discontinued: {GAP}",
        ),
        ("Analysed", *counts),
    )


def _losses(whole: Analysis, group: RandomizedGroup, are_known: bool) -> list[str]:
    """Those without an outcome, or blanks where the data cannot tell who was lost."""
    stayed = group.only(group.analysed)
    lost, gone = len(group) - len(stayed), len(group.sizes) - len(stayed.sizes)
    share = f"({percent(lost, len(group))})"
    if not are_known:
        return [f"{GAP} clusters", f"{GAP} patients"]
    if whole.trial.has_patient_rows:
        return [counted(gone, "cluster"), f"{counted(lost, 'patient')} {share}"]
    return [f"{counted(lost, 'cluster')} {share}"]


def _knows_the_lost(whole: Analysis) -> bool:
    """False if nobody lacks an outcome, as when the lost were deleted, or if they are among the censored."""
    return not whole.trial.is_censored and not all(each.analysed.all() for each in allocated(whole))


def _filled_in(whole: Analysis, group: RandomizedGroup) -> np.ndarray:
    """A mask of the group's lost whose primary outcome the analysis fills in."""
    primary, *further = comparisons(whole)
    is_filled = np.zeros(len(group), bool)
    for each in (primary, *further):
        if (each.outcome, each.time) == (primary.outcome, primary.time) and chosen_plan(
            each.analysis
        ).fills_lost:
            is_filled |= group.rows.index.isin(lost_rows(each.analysis.trial).index)
    return is_filled & ~group.analysed


def _size(whole: Analysis, group: RandomizedGroup) -> list[str]:
    lines = [counted(len(group.sizes), "cluster")]
    if whole.trial.has_patient_rows:
        lines.append(counted(len(group), "patient"))
    if whole.trial.has_patient_rows and len(group.sizes) > 1:
        lines.append(f"Mean size {group.sizes.mean():,.1f} (SD {group.sizes.std(ddof=1):,.1f})")
    return lines


def _sequence_branch(rollout: Rollout, name: str, used: pd.DataFrame, has_patients: bool) -> tuple[Box, ...]:
    """`used` has the rows analysed of each of the sequence's clusters, in each period."""
    unseen = (rollout.arms.isna() & ~rollout.transition).loc[used.index]
    losses = _clusters_and_cells(unseen)
    counts = _clusters_and_cells(used > 0)
    if has_patients:
        counts.append(counted(int(used.sum(axis=None)), "outcome"))
    return (
        (name, counted(len(used), "cluster"), f"Kept to plan: {GAP}"),
        ("No data in some period", *([*losses, f"Reasons: {GAP}"] if unseen.any(axis=None) else losses[:1])),
        ("Analysed", *counts),
    )


def _clusters_and_cells(marked: pd.DataFrame) -> list[str]:
    return [
        counted(int(marked.any(axis=1).sum()), "cluster"),
        counted(int(marked.sum(axis=None)), "cluster-period"),
    ]


def _note(whole: Analysis) -> str:
    sentences = []
    if len({(each.outcome, each.time) for each in comparisons(whole)}) > 1:
        sentences.append(f"Losses are for {whole.terms(CLUSTER).outcome}, the primary outcome.")
    if whole.rollout:
        sentences.append("Sequences are read from the data, in which a gap can hide a cluster's true start.")
    elif whole.has_periods:
        sentences.append(f"The numbers are those of period {whole.period}.")
    if not whole.rollout:
        sentences.append(_about_the_lost(whole))
    sentences.append(
        f"{GAP} marks what the data cannot tell. Add anybody who took part but is not in the data."
    )
    return joined(sentences)


def _about_the_lost(whole: Analysis) -> str:
    if whole.trial.is_censored:
        return "Those whose follow-up ended early are analysed until it did. The excluded have no outcome."
    if _knows_the_lost(whole):
        return "The lost, and any who are excluded from the analysis, are those without an outcome."
    return "Everybody in the data has an outcome."


def _periods(whole: Analysis, rollout: Rollout) -> TableBlock:
    cells, why_not = analysed_cells(whole), periods.unusable(whole)
    has_transition = bool(rollout.transition.any(axis=None))
    rows: list[Row] = []
    for period, counts in rollout.counts.iterrows():
        in_data = [f"{count:,}" for count in counts]
        if has_transition:
            in_data.append(f"{rollout.transition[period].sum():,}")
        used = cells[period]
        if used.any():
            analysed = _count(whole, int((used > 0).sum()), int(used.sum()))
        elif period == whole.settings.mapping.baseline:
            analysed = "As the baseline"
        else:
            analysed = f"None: {why_not.get(str(period), 'there is no outcome')}"
        rows.append((str(period), *in_data, analysed))
    names = [f"Clusters in\n{whole.terms(CLUSTER).arms[arm]}" for arm in ARMS]
    if has_transition:
        names.append("Clusters in\ntransition")
    return TableBlock(
        ("Period", *names, "In the main analysis"), tuple(rows), "Clusters in each period", key=KEY
    )
