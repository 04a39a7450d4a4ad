"""The figure of Results: every cluster's interval, and beside them the chosen cluster with its patients."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.charts.spec import IntervalChart, IntervalFigure, shorten
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.wording import guidance, results
from crt_conformal.present.wording.average import period_name

_HEADROOM = 1.15
_USUAL_PATIENTS = 0.9  # the axis has room for this share of patients, whichever cluster is chosen


@dataclass(frozen=True, eq=False)
class ClusterView:
    """Clusters' and patients' intervals, with one cluster chosen by name, or else the typical one.

    The axis runs at least to `reach`, so that it can stand still while alpha moves.
    """

    clusters: Intervals
    patients: Intervals | None = None
    wanted: str | None = None
    reach: float = 0

    @cached_property
    def ordered(self) -> Intervals:
        """The clusters from left to right."""
        return self.clusters.by_estimate()

    @cached_property
    def name(self) -> str:
        """The chosen cluster's. The typical one has the median estimate, of those with patients to show."""
        if self.wanted is not None and self.wanted in self.clusters.names:
            return self.wanted
        table = self.clusters.table.sort_values("estimate", kind="stable")
        if self.patients:
            has_patients = table["cluster"].isin(self.patients.table["cluster"])
            table = table[has_patients] if has_patients.any() else table
        return str(table["name"].iloc[len(table) // 2])

    @cached_property
    def chosen(self) -> Intervals:
        return self.clusters.where(self.clusters.table["name"] == self.name)

    @cached_property
    def members(self) -> Intervals | None:
        """The chosen cluster's patients from left to right. None where patients have no interval."""
        if self.patients is None or (self.patients and self.patients.is_unbounded):
            return None
        return self.patients.in_cluster(self.chosen.table["cluster"].iloc[0]).by_estimate()

    @property
    def levels(self) -> tuple[str, ...]:
        return (CLUSTER,) if self.patients is None else (CLUSTER, INDIVIDUAL)

    @property
    def warnings(self) -> list[str]:
        return [*self.clusters.warnings, *(self.patients.warnings if self.patients is not None else ())]

    def summary(self, analysis: Analysis) -> str:
        """The line under the figure: the level, whom the intervals are for, and how many exclude zero."""
        table = self.clusters.table
        scope = f" for {period_name(analysis.period)} alone" if analysis.rollout else ""
        if self.clusters.subgroup:
            scope += f" in {quote(self.clusters.subgroup)}"
        if self.members and results.level(self.members.table) != results.level(table):
            scope += f" (patients: {results.level(self.members.table).lower()})"
        return f"{results.level(table)} intervals{scope}. {results.short_tally(self.clusters.terms, table)}"

    def explanation(self, analysis: Analysis) -> list[str]:
        """How to read the figure, and how far to trust it."""
        paragraphs = [
            f"{guidance.ONE_IS_LESS_SURE} {self.clusters.tally}",
            f"{self.chosen.guarantee} {guidance.GUARANTEE_IS_AN_AVERAGE}",
        ]
        if analysis.trial.is_censored:
            paragraphs.append(guidance.NO_PATIENT_INTERVAL)
        elif self.members:
            paragraphs.append(
                guidance.YES_OR_NO_PANEL if self.members.terms.is_set else guidance.PATIENT_PANEL
            )
        for found in (self.clusters, self.patients):
            if found is not None and found.subgroup:
                paragraphs.append(guidance.subgroup_in_force(found.subgroup, found.terms.level))
        if analysis.rollout:
            paragraphs.append(guidance.for_one_period(analysis))
        return paragraphs

    def patient_at(self, row: int) -> str | None:
        """The patient behind a row of the right panel: none for the mean, and the first of a yes/no group."""
        if not self.members:
            return None
        if self.members.terms.is_set:
            sets = self.members.table.groupby(["lower", "upper", "unbounded"])
            return str(sets["name"].first().iloc[row])
        return self.members.names[row - 1] if row else None

    @cached_property
    def figure(self) -> IntervalFigure:
        place = self.ordered.names.index(self.name)
        left = self.ordered.chart(upright=True, chosen=place)
        title = f"{shorten(self.chosen.labels[0], 24)}: {left.details[place]}"
        left = replace(left, title=title, reach=self.reach)
        if (members := self.members) is None:
            return IntervalFigure(left)
        if members.terms.is_set:
            return IntervalFigure(left, _possible_changes(members))
        mean = "Mean of all" if members.subgroup else "Mean"
        right = members.chart_under(self.chosen)
        right = replace(right, upright=True, row_title=_whose(members), tick_names=(mean,))
        if self.clusters.terms.total:
            return IntervalFigure(left, replace(right, title="For each patient"))
        limit, value_title = max(left.limit, right.limit), results.axis_title(members.terms, 90)
        right = replace(right, title=title, reach=limit, value_title=value_title)
        if len(self.clusters) == 1:
            return IntervalFigure(right)
        return IntervalFigure(
            replace(left, title="Each cluster", reach=limit, value_title=value_title), right
        )


def _possible_changes(members: Intervals) -> IntervalChart:
    """A yes/no outcome's patients, counted by what could change for them. None gets a verdict."""
    groups = members.grouped_by_set()
    return replace(
        groups.chart(upright=True),
        tick_names=tuple(f"{count:,}" for count in groups.table["count"]),
        title="What could change",
        row_title=_whose(members),
    )


def _whose(members: Intervals) -> str:
    count = f"Its {counted(len(members), 'patient')}" if members else "It has no patient"
    return f"{count} in {quote(shorten(members.subgroup, 28))}" if members.subgroup else count


def trial_view(analysis: Analysis, cluster: str | None = None) -> ClusterView:
    """The trial's own intervals, at its alpha and in the subgroup that is switched on."""
    patients = Intervals.of_trial(analysis, INDIVIDUAL) if INDIVIDUAL in interval_levels(analysis) else None
    return ClusterView(Intervals.of_trial(analysis, CLUSTER), patients, cluster)


def interval_figure(analysis: Analysis, cluster: object = None) -> IntervalFigure:
    """The figure for a trial, with this cluster chosen, or else the one with the median estimate."""
    view = trial_view(analysis)
    if cluster is not None:
        view = replace(view, wanted=cluster_name(view.clusters, cluster))
    return view.figure


def cluster_name(found: Intervals, cluster: object) -> str:
    """The name of the first row in this cluster, which may be given as a number or as text."""
    known = found.table["cluster"].map(as_text)
    if as_text(cluster) not in set(known):
        raise InputError(
            f"There is no cluster {quote(cluster)}. There are {some(map(quote, known.unique()))}."
        )
    return str(found.table["name"][known == as_text(cluster)].iloc[0])


def steady_reach(analysis: Analysis) -> float:
    """How far the axis must run at the default alpha. On that axis, moving alpha visibly moves intervals."""

    def make() -> float:
        usual = analysis.copy()
        usual.change("display", alpha=None)
        view = trial_view(usual)
        reach = _farthest(view.clusters, 1)
        if view.patients and not (view.patients.terms.is_set or view.clusters.terms.total):
            reach = max(reach, _farthest(view.patients, _USUAL_PATIENTS))
        return _HEADROOM * reach

    key = analysis.fit_key, analysis.settings.subgroups, replace(analysis.settings.display, alpha=None)
    return analysis.remember("reach of the figure", key, make)


def _farthest(found: Intervals, share: float) -> float:
    """The distance from zero, as shown, within which this share of the bounded intervals lie."""
    distances = found.table[["lower", "upper"]].abs().max(axis=1).to_numpy()
    distances = distances[np.isfinite(distances)]
    return float(np.quantile(distances, share)) * found.terms.factor if len(distances) else 0


def caption(analysis: Analysis) -> str:
    """What the figure shows and at which level, for a document."""
    view = trial_view(analysis)
    text = f"{results.level(view.clusters.table)} conformal intervals for the effect in each cluster"
    if view.members is None:
        return text
    whom = (
        "each of its patients"
        if not view.members.terms.is_set
        else "its patients, grouped by what could change"
    )
    if view.patients and view.patients.floor != view.clusters.floor:
        whom += f" (at {results.level(view.patients.table).lower()})"
    return f"{text} (left), and for one typical cluster, {view.chosen.labels[0]}, and {whom} (right)"
