"""The figure of Results: every cluster's interval, and beside them the chosen cluster with its patients."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.charts.spec import IntervalChart, IntervalFigure, shorten
from crt_conformal.present.conformal import guidance, interval_words
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.verdict.average_words import period_name

_HEADROOM = 1.12
_MOST_PATIENTS = 2000  # in one panel
_USUAL_PATIENTS = 0.98  # the axis has room for this share of patients, whichever cluster is chosen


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
    def choices(self) -> Intervals:
        """The clusters that can be chosen. With a subgroup of patients, those that have some in it."""
        if not (self.patients and self.patients.subgroup):
            return self.clusters
        return self.clusters.where(self.clusters.table["cluster"].isin(self.patients.table["cluster"]))

    @cached_property
    def name(self) -> str:
        """The chosen cluster's name. The typical cluster is the one with the median estimate."""
        if self.wanted is not None and self.wanted in self.choices.names:
            return self.wanted
        names = self.choices.table.sort_values("estimate", kind="stable")["name"]
        return str(names.iloc[len(names) // 2])

    @cached_property
    def chosen(self) -> Intervals:
        return self.clusters.where(self.clusters.table["name"] == self.name)

    @cached_property
    def members(self) -> Intervals | None:
        """The chosen cluster's patients from left to right. None where patients have no interval."""
        if not self.patients or self.patients.is_unbounded:
            return None
        return self.patients.in_cluster(self.chosen.table["cluster"].iloc[0]).by_estimate() or None

    @property
    def levels(self) -> tuple[str, ...]:
        return (CLUSTER,) if self.patients is None else (CLUSTER, INDIVIDUAL)

    @property
    def warnings(self) -> list[str]:
        return [*self.clusters.warnings, *(self.patients.warnings if self.patients is not None else ())]

    @cached_property
    def subgroup_patients(self) -> Intervals | None:
        """The patients of a subgroup that is switched on, by cluster. They take the clusters' place.

        None where they cannot be drawn one by one: for a yes/no outcome, or if there are too many.
        """
        patients = self.patients
        if not (patients and patients.subgroup and self.members is not None):
            return None
        if patients.terms.has_three_effects or len(patients) > _MOST_PATIENTS:
            return None
        ranks = {cluster: rank for rank, cluster in enumerate(self.ordered.table["cluster"])}
        order = np.argsort(patients.table["cluster"].map(ranks).to_numpy(), kind="stable")
        return replace(patients, table=patients.table.iloc[order])

    def summary(self, analysis: Analysis) -> str:
        """The line under the figure: the level, whom the intervals are for, and how many exclude zero."""
        shown = self.subgroup_patients or self.clusters
        level = interval_words.level(shown.table)
        scope = f" for {period_name(analysis.period)} alone" if analysis.rollout else ""
        if self.members and interval_words.level(self.members.table) != level:
            scope += f" (patients: {interval_words.level(self.members.table).lower()})"
        tally = (
            shown.tally if self.subgroup_patients else interval_words.short_tally(shown.terms, shown.table)
        )
        return f"{level} intervals{scope}. {tally}"

    def explanation(self, analysis: Analysis) -> list[str]:
        """How to read the figure, and how far to trust it."""
        if patients := self.subgroup_patients:
            return [guidance.SUBGROUP_PANELS, patients.guarantee]
        paragraphs = [
            f"{guidance.ONE_IS_LESS_SURE} {self.clusters.tally}",
            f"{self.chosen.guarantee} {guidance.GUARANTEE_IS_AN_AVERAGE}",
        ]
        if analysis.trial.is_censored:
            paragraphs.append(guidance.NO_PATIENT_INTERVAL)
        elif self.members:
            paragraphs.append(
                guidance.YES_OR_NO_PANEL if self.members.terms.has_three_effects else guidance.PATIENT_PANEL
            )
        for found in (self.clusters, self.patients):
            if found is not None and found.subgroup:
                paragraphs.append(guidance.subgroup_in_force(found.subgroup, found.terms.level))
        if analysis.rollout:
            paragraphs.append(guidance.for_one_period(analysis))
        return paragraphs

    def cluster_at(self, row: int) -> str:
        """The name of the cluster behind a row of the left panel."""
        if self.subgroup_patients is None:
            return self.ordered.names[row]
        return cluster_name(self.clusters, self.subgroup_patients.table["cluster"].iloc[row])

    def patient_at(self, row: int) -> str | None:
        """The patient behind a row of the right panel: none for the mean, and the first of a yes/no group."""
        if not self.members:
            return None
        if self.members.terms.has_three_effects:
            sets = self.members.table.groupby(["lower", "upper", "unbounded"])
            return str(sets["name"].first().iloc[row])
        if self.subgroup_patients:
            return self.members.names[row]
        return self.members.names[row - 1] if row else None

    @cached_property
    def figure(self) -> IntervalFigure:
        members = self.members
        if self.subgroup_patients and members:
            return self._of_subgroup(self.subgroup_patients, members)

        place = self.ordered.names.index(self.name)
        left = self.ordered.chart(upright=True, chosen=place)
        title = f"{shorten(self.chosen.labels[0], 24)}: {left.details[place]}"
        left = replace(left, title=title, reach=self.reach)
        if members is None:
            return IntervalFigure(left)
        if members.subgroup:
            left = replace(
                left, row_title=f"{counted(len(self.clusters), 'cluster')}, with all their patients"
            )
        if members.terms.has_three_effects:
            return IntervalFigure(left, _possible_changes(members))

        mean = "Mean of all" if members.subgroup else "Mean"
        right = members.chart_under(self.chosen)
        right = replace(right, upright=True, row_title=_whose(members), tick_names=(mean,))
        if self.clusters.terms.total:
            return IntervalFigure(left, replace(right, title="For each patient"))
        if len(self.clusters) == 1:
            return IntervalFigure(replace(right, title=title))
        return _on_one_axis(replace(left, title="Each cluster"), replace(right, title=title), members)

    def _of_subgroup(self, patients: Intervals, members: Intervals) -> IntervalFigure:
        """No cluster's mean is drawn, since it would be that of all its patients."""
        rows = np.flatnonzero(patients.table["cluster"] == self.chosen.table["cluster"].iloc[0])
        left = replace(
            patients.chart(upright=True),
            title=f"Each patient in {quote(shorten(patients.subgroup or '', 60))}",
            row_title=f"{counted(len(patients), 'patient')}, by cluster",
            shaded=(int(rows[0]), int(rows[-1])),
            reach=0 if self.clusters.terms.total else self.reach,
        )
        right = replace(
            members.chart(upright=True),
            title=shorten(self.chosen.labels[0], 36),
            row_title=f"Its {counted(len(members), 'patient')} in the subgroup",
        )
        return _on_one_axis(left, right, members)


def _on_one_axis(left: IntervalChart, right: IntervalChart, patients: Intervals) -> IntervalFigure:
    limit, value_title = max(left.limit, right.limit), interval_words.axis_title(patients.terms, 90)
    return IntervalFigure(*(replace(each, reach=limit, value_title=value_title) for each in (left, right)))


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
    count = f"Its {counted(len(members), 'patient')}"
    return f"{count} in the subgroup" if members.subgroup else count


def trial_view(analysis: Analysis, cluster: str | None = None) -> ClusterView:
    """The trial's own intervals, at its alpha and in the subgroup that is switched on."""
    patients = Intervals.of_trial(analysis, INDIVIDUAL) if INDIVIDUAL in interval_levels(analysis) else None
    return ClusterView(Intervals.of_trial(analysis, CLUSTER), patients, cluster)


def interval_figure(analysis: Analysis, cluster: object = None) -> IntervalFigure:
    """The figure for a trial, with this cluster chosen, or else the one with the median estimate."""
    view = trial_view(analysis)
    if cluster is not None:
        view = replace(view, wanted=cluster_name(view.choices, cluster))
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
        if view.patients and not (view.patients.terms.has_three_effects or view.clusters.terms.total):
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
    """What the figure shows and at which level, for a document. It has no final stop."""
    view = trial_view(analysis)
    shown = view.subgroup_patients or view.clusters
    opening = f"Conformal intervals, at {interval_words.level(shown.table).lower()}, for the effect"
    typical = f"one typical cluster, {view.chosen.labels[0]}"
    within = f" in the subgroup {quote(shown.subgroup)}" if shown.subgroup else ""
    if view.subgroup_patients:
        return f"{opening} on each patient{within} (left), and on those of {typical} (right)"
    if view.members is None:
        return f"{opening} in each cluster{within}"
    if view.members.terms.has_three_effects:
        right = f"the patients of {typical}, counted by what could change for them"
    else:
        right = f"{typical}, with each of its patients"
    if view.members.subgroup:
        right += f" in the subgroup {quote(view.members.subgroup)}"
    if (own_level := interval_words.level(view.members.table)) != interval_words.level(shown.table):
        right += f", whose level is {own_level.lower()}"
    return f"{opening} in each cluster{within} (left), and for {right} (right)"
