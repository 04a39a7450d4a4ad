"""A checked trial: who is analysed, in which cluster and arm, with what outcome."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import OTHER, UNKNOWN, Arms, require_constant_in_clusters, value_key
from crt_conformal.data.cells import fold, is_missing, map_distinct, to_numbers
from crt_conformal.data.columns import find_column
from crt_conformal.data.covariates import Covariate, imputation_notes
from crt_conformal.data.errors import InputError, hint, quote, require_choice
from crt_conformal.data.flow import Flow, Step
from crt_conformal.data.identifiers import lookalike_notes, number_clusters, repeated_patient_notes, tidy_ids
from crt_conformal.data.imputations import refuse_stacked
from crt_conformal.data.lineage import refuse_barred
from crt_conformal.data.notes import warning
from crt_conformal.data.outcome import BINARY, CONTINUOUS, Outcome, refuse_cells
from crt_conformal.data.pairs import check_pair_role, pair_notes, with_pairs
from crt_conformal.data.ratio import Ratio
from crt_conformal.data.sample import ARMS, CLUSTER, Sample
from crt_conformal.data.status import Status, UnclearStatusError
from crt_conformal.data.strata import check_stratum_role, with_strata
from crt_conformal.data.units import Clustering

RANDOMIZED, OBSERVATIONAL = DESIGNS = ("randomized", "observational")
NO_EVENTS = "no events"  # the kind of the note on an outcome that nobody had


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """Build one with `Trial.from_frame`. `notes` says what was left out or needs a look."""

    frame: pd.DataFrame  # the rows analysed, with any column that was made for `cluster` or `outcome`
    cluster: str
    arm: str
    outcome: str
    covariates: tuple[str, ...]
    patient: str | None
    design: str
    propensity: str | None
    arms: Arms
    scale: Outcome
    coding: tuple[Covariate, ...]
    sample: Sample
    patient_ids: np.ndarray | None
    flow: tuple[Step, ...]
    notes: tuple[str, ...]
    pair: str | None = None
    cluster_parts: tuple[str, ...] = ()  # the table's own columns behind `cluster`; none if rows are clusters
    ratio: Ratio | None = None  # if the outcome is per total or person-time
    clusters_lost: Step | None = None
    stratum: str | None = None
    lost: pd.DataFrame | None = None  # the rows of the two arms that have a cluster but were not analysed
    competing: np.ndarray | None = None  # a mask of the rows of `frame` that ended in a competing event

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        cluster: str | None,
        arm: str,
        outcome: str,
        covariates: Sequence[str] | None = (),
        patient: str | None = None,
        treated: Any = None,
        control: Any = None,
        outcome_range: Sequence[float | None] | None = None,
        better: str | None = None,
        *,
        outcome_type: str | None = None,
        event: Any = None,
        design: str = RANDOMIZED,
        propensity: str | None = None,
        pair: str | None = None,
        cluster_within: str | None = None,
        rows_are_clusters: bool = False,
        per: str | None = None,
        stratum: str | None = None,
        competing: Sequence[Any] = (),
        may_be_constant: bool = False,
        look_for_threats: bool = True,
    ) -> Self:
        """Check a table with a row for each patient (or for each cluster), or raise `InputError`.

        Args:
            frame: The table, such as `read_table` gives. It is not changed.
            cluster: The column of the unit that was randomized; None with `rows_are_clusters`.
            arm, outcome: Their columns. Rows that lack either are left out, and counted in `flow`.
            covariates: Columns that were known before randomization. Their cells may be missing.
            patient: The column of patients' IDs, which only names the rows of the results.
            treated, control: The two arms, by code or label. Needed unless they are evident.
            outcome_range: The lowest and highest possible outcome; None for an end without a limit.
            better: "lower" or "higher". It names the sides of zero, and a yes/no outcome's good result.
            outcome_type: "continuous", "binary" (which is recognised) or "count".
            event: The value of a yes/no outcome that counts as yes. With `per`, the value of a status column
                that is the event; any other that is not `competing` is then censored.
            design: "randomized", or "observational" for effects on the treated.
            propensity: In an observational study, the column of each cluster's probability of treatment.
            pair: The column of the matched pairs within which clusters were randomized.
            cluster_within: A second column that names the cluster together with `cluster`.
            rows_are_clusters: Each row is a whole cluster, which no column names.
            per: The total or follow-up time by which the outcome is divided, which makes it a rate.
            stratum: The column of the strata within which clusters were randomized.
            competing: With `per`, the values of the outcome that rule the event out, such as death.
            may_be_constant: Accept an event that nobody had, or everybody, as one may among several outcomes.
            look_for_threats: Check the covariates and the design as the app does. Whatever could void the
                guarantee is added to `notes`, and issued as a `ThreatWarning`.
        """
        require_table(frame)
        refuse_stacked(frame)
        _check_design(design, propensity)
        clustering = Clustering.choose(frame, cluster, cluster_within, rows_are_clusters)
        cluster, parts = clustering.column, clustering.parts
        arm, outcome = (find_column(frame.columns, name) for name in (arm, outcome))
        patient, propensity, pair, per, stratum = (
            name if name is None else find_column(frame.columns, name)
            for name in (patient, propensity, pair, per, stratum)
        )
        wanted = (
            [covariates] if isinstance(covariates, str) else [] if covariates is None else list(covariates)
        )
        columns = tuple(dict.fromkeys(find_column(frame.columns, name) for name in wanted))
        _check_roles(cluster, arm, outcome, columns, propensity)
        refuse_barred(frame, columns, arm, outcome)
        _check_parts(parts, arm, outcome, per)
        check_pair_role(pair, (cluster, arm, outcome), design == RANDOMIZED)
        check_stratum_role(stratum, (cluster, arm, outcome, per, pair), design == RANDOMIZED)

        arms = Arms.choose(frame, arm, treated, control)
        frame = clustering.added_to(frame, arm)
        require_one_arm_a_cluster(frame, cluster, arm)
        flow = _flow(frame, arms, parts, arm, outcome, per)
        ratio, competing = None, _competing_values(competing, per)
        if per is not None:
            _require_both_arms(flow.arm[flow.kept], arms, outcome)
            of_patients = bool(frame[cluster][flow.kept].duplicated().any())
            ratio = Ratio.describe(
                frame[flow.kept], outcome, per, outcome_type, event, competing, of_patients
            )
            _require_evident_direction(ratio, better)
            is_zero = np.zeros(len(frame), dtype=bool)
            is_zero[flow.kept] = ratio.exposure(frame[flow.kept], outcome, per) == 0
            flow.leave_out(is_zero, "a denominator of zero", per)
        flow.record("Analysed", flow.kept)
        clusters_lost = flow.account_for_loss(tidy_ids(frame[cluster]), arms.names)
        rows, arm_codes = frame[flow.kept], flow.arm[flow.kept]
        lost = frame[~flow.kept & (flow.arm >= 0) & ~is_missing(frame[cluster])]

        _require_both_arms(arm_codes, arms, outcome)
        has_patient_rows = bool(pd.Series(tidy_ids(rows[cluster])).duplicated().any())
        exposure, had_competing, ratio_notes = None, None, []
        if ratio:
            exposure = ratio.exposure(rows, outcome, ratio.per)
            ratio_notes = ratio.notes(rows, has_patient_rows)
            if ratio.status and ratio.status.competing:
                had_competing = ratio.status.read_competing(rows, outcome)
            rows, outcome, outcome_type, event = ratio.put_into(rows), ratio.column, CONTINUOUS, None
        scale = None
        if may_be_constant and outcome_type in (None, BINARY):
            scale = Outcome.with_one_answer(rows, outcome, better, event)
        scale = scale or Outcome.describe(rows, outcome, outcome_type, outcome_range, better, event)
        outcomes = scale.read(rows, outcome)
        constant_notes = _constant_notes(outcomes, arm_codes, scale, ratio, may_be_constant)
        # Sorted by name, so that the order of the columns cannot move an interval.
        coding = tuple(Covariate.describe(rows, column) for column in sorted(columns, key=fold))
        ids = tidy_ids(rows[cluster])
        sample = make_sample(rows, coding, ids, arm_codes, outcomes, propensity, exposure)
        if stratum is not None:
            sample = with_strata(sample, rows, stratum)
        if pair is not None:
            sample = with_pairs(sample, rows, pair)
        patient_ids = None if patient is None else tidy_ids(rows[patient])
        notes = [
            *flow.notes,
            *scale.notes,
            *ratio_notes,
            *constant_notes,
            *lookalike_notes(sample.cluster_ids),
            *([] if patient_ids is None else repeated_patient_notes(patient_ids, ids, str(patient))),
            *(note for covariate in coding for note in covariate.trial_notes(rows)),
            *imputation_notes(coding, sample.covariates, has_patient_rows),
            *(pair_notes(sample, pair, coding) if design == RANDOMIZED else ()),
            *(clustering.pair_notes(rows, arm_codes) if design == RANDOMIZED and not pair else ()),
        ]
        return cls(
            rows, cluster, arm, outcome, columns, patient, design, propensity,
            arms, scale, coding, sample, patient_ids, tuple(flow.steps), tuple(notes), pair,
            parts, ratio, clusters_lost, stratum, lost, had_competing,
        )  # fmt: skip

    @property
    def n_patients(self) -> int:
        return len(self.frame)

    @property
    def n_clusters(self) -> int:
        return self.sample.n_clusters

    @property
    def clusters_by_arm(self) -> tuple[int, int]:
        """Control, treated."""
        treated = int(self.sample.cluster_arm.sum())
        return self.n_clusters - treated, treated

    @property
    def has_patient_rows(self) -> bool:
        """False for a file with one row for each cluster."""
        return self.n_patients > self.n_clusters

    @property
    def rows_are_clusters(self) -> bool:
        """Whether each row is a cluster that no column names."""
        return not self.cluster_parts and not self.has_patient_rows

    @property
    def is_censored(self) -> bool:
        """Whether each patient had the event or not, over a follow-up time of their own."""
        sample = self.sample
        if sample.exposure is None or not self.has_patient_rows:
            return False
        return bool(np.isin((sample.outcome * sample.exposure).round(9), (0, 1)).all())

    @property
    def status(self) -> Status | None:
        """How the outcome's values were read, if it is an event with its follow-up time."""
        return self.ratio.status if self.ratio else None

    @property
    def event_name(self) -> str | None:
        """What to call the event, where its column has a name such as "status" or "CNSR". Else None."""
        status = self.status
        if status is None or status.is_yes_for_event:
            return None
        is_code = status.name_of(status.events[0]) != status.event_name
        return "events" if is_code and not status.competing else status.name_of(status.events[0])

    @property
    def is_constant(self) -> bool:
        """Whether the outcome is an event that nobody had, or everybody. See `may_be_constant`."""
        return not np.ptp(self.sample.outcome)

    @property
    def weights_are_estimated(self) -> bool:
        return self.design == OBSERVATIONAL and self.propensity is None

    def coding_of(self, column: str) -> Covariate:
        """How a column is read, whether or not it is among the covariates."""
        known = next((each for each in self.coding if each.column == column), None)
        return known or Covariate.describe(self.frame, column)

    def only(self, units: np.ndarray, level: str) -> Self:
        """The part of the trial in a mask of its sample's units."""
        sample = self.sample.take(units) if level == CLUSTER else self.sample.take_patients(units)
        rows = np.sort(sample.row)
        return replace(
            self,
            frame=self.frame.iloc[rows],
            sample=replace(sample, row=np.searchsorted(rows, sample.row)),
            patient_ids=None if self.patient_ids is None else self.patient_ids[rows],
            competing=None if self.competing is None else self.competing[rows],
        )

    def with_covariates(self, columns: tuple[str, ...]) -> Self:
        """As `from_frame` would have made it with these covariates."""
        coding = tuple(map(self.coding_of, sorted(columns, key=fold)))
        old, back = self.sample, np.argsort(self.sample.row)
        matrix = np.array([each.read(self.frame, each.column) for each in coding])
        sample = Sample.sorted_from(
            matrix.reshape(len(coding), len(back)).T,
            np.array([each.categories is not None for each in coding], dtype=bool),
            old.outcome[back],
            old.arm[back],
            old.odds[back],
            old.cluster[back],
            old.cluster_ids,
            *(None if each is None else each[back] for each in (old.pair, old.stratum, old.exposure)),
        )
        return replace(self, covariates=columns, coding=coding, sample=sample)

    def without_covariates(self) -> Self:
        sample = replace(self.sample, covariates=self.sample.covariates[:, :0], is_category=np.empty(0, bool))
        return replace(self, covariates=(), coding=(), sample=sample)

    def __repr__(self) -> str:
        control, treated = self.clusters_by_arm
        return f"Trial({self.n_patients} patients, {control} control and {treated} treated clusters)"


def require_table(frame: Any) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"Expected a table (a pandas DataFrame), not {type(frame).__name__}. See read_table."
        )
    if frame.empty and not len(frame):
        raise InputError("The table has no rows. Give one row for each patient.")


def require_one_arm_a_cluster(frame: pd.DataFrame, cluster: str, arm: str) -> None:
    keys = np.where(is_missing(frame[arm]), None, map_distinct(frame[arm], value_key, None, object))  # type: ignore[call-overload]
    require_constant_in_clusters(
        keys,
        tidy_ids(frame[cluster]),
        f"The arm ({quote(arm)})",
        f"Everybody in a cluster gets the same arm: correct those rows, or check that {quote(cluster)} "
        "is the unit that was randomized.",
    )


def make_sample(
    frame: pd.DataFrame,
    coding: tuple[Covariate, ...],
    ids: np.ndarray,
    arm: np.ndarray,
    outcome: np.ndarray,
    propensity: str | None,
    exposure: np.ndarray | None = None,
) -> Sample:
    matrix = np.empty((len(frame), len(coding)))
    for position, covariate in enumerate(coding):
        matrix[:, position] = covariate.read(frame, find_column(frame.columns, covariate.column))
    is_category = np.array([covariate.categories is not None for covariate in coding], dtype=bool)
    odds = np.ones(len(frame)) if propensity is None else _odds(frame, propensity, ids)
    return Sample.sorted_from(
        matrix, is_category, outcome, arm, odds, *number_clusters(ids), exposure=exposure
    )


def _flow(
    frame: pd.DataFrame, arms: Arms, parts: tuple[str, ...], arm: str, outcome: str, per: str | None
) -> Flow:
    flow = Flow(frame, arms.code(frame[arm]))
    for part in parts:
        if part != arm:
            flow.leave_out(is_missing(frame[part]), "no cluster", part)
    flow.leave_out(flow.arm == UNKNOWN, "no arm", arm)
    flow.leave_out(flow.arm == OTHER, "another arm", arm)
    flow.leave_out(is_missing(frame[outcome]), "no outcome", outcome)
    if per is not None:
        flow.leave_out(is_missing(frame[per]), "no denominator", per)
    return flow


def _odds(frame: pd.DataFrame, propensity: str, ids: np.ndarray) -> np.ndarray:
    column = find_column(frame.columns, propensity)
    chance = to_numbers(frame[column])[0]
    remedy = "Give each cluster one probability of treatment, above 0 and below 1."
    refuse_cells(frame, column, ~((chance > 0) & (chance < 1)), "is not a usable propensity", remedy)
    require_constant_in_clusters(chance.round(12), ids, f"The propensity ({quote(column)})", remedy)
    return chance / (1 - chance)


def _check_design(design: str, propensity: str | None) -> None:
    require_choice("design", design, DESIGNS)
    if propensity is not None and design != OBSERVATIONAL:
        raise InputError(
            "A propensity column is only for observational studies. Choose the observational design, "
            "or leave the propensity out."
        )


def _check_roles(
    cluster: str, arm: str, outcome: str, covariates: tuple[str, ...], propensity: str | None
) -> None:
    if propensity in (cluster, arm, outcome):
        raise InputError(f"{quote(propensity)} has two roles. The propensity needs a column of its own.")
    if len({cluster, arm, outcome}) < 3:
        twice = arm if arm in (cluster, outcome) else outcome
        raise InputError(f"{quote(twice)} has two roles. The cluster, arm and outcome need a column each.")
    for role, column in (("outcome", outcome), ("arm", arm)):
        if column in covariates:
            raise InputError(
                f"The {role} {quote(column)} is among the covariates. Remove it: covariates must be "
                "known before randomization."
            )


def _check_parts(parts: tuple[str, ...], arm: str, outcome: str, per: str | None) -> None:
    if outcome in parts:
        raise InputError(f"{quote(outcome)} has two roles. The outcome cannot be part of the cluster.")
    if per in (*parts, arm, outcome):
        raise InputError(f"{quote(per)} has two roles. The total or person-time needs a column of its own.")


def _require_both_arms(arm_codes: np.ndarray, arms: Arms, column: str) -> None:
    for arm in ARMS:
        if arm not in arm_codes:
            raise InputError(
                f"Nobody in the arm {quote(arms.names[arm])} has both a cluster and an outcome in "
                f"{quote(column)}, which leaves one arm only. Check the columns and the follow-up visit."
            )


def _competing_values(competing: Any, per: str | None) -> tuple[Any, ...]:
    if competing is None:
        return ()
    values = tuple(competing) if pd.api.types.is_list_like(competing) else (competing,)
    if values and per is None:
        raise InputError(
            f"A competing event needs each patient's follow-up time. Name its column{hint('--per')}, or "
            "leave the competing event out."
        )
    return values


def _require_evident_direction(ratio: Ratio, better: str | None) -> None:
    status = ratio.status
    if status and status.leaves_in_doubt(better):
        raise UnclearStatusError(
            f"In {quote(status.column)}, {quote(status.event_name)} seems to be the event, and “higher is "
            "better” would then say that more events are better. Name the event"
            f"{hint('--event')}, and give the direction that is better for its rate{hint('--better')}."
        )


def _constant_notes(
    outcomes: np.ndarray, arm_codes: np.ndarray, scale: Outcome, ratio: Ratio | None, is_allowed: bool
) -> list[str]:
    """Refuse a constant outcome, unless it is an event that nobody had, or everybody, and that is allowed."""
    if np.ptp(outcomes):
        return []
    value = outcomes[0]
    is_event = scale.traits.is_chance or (value == 0 and (ratio is not None or scale.traits.has_ratio))
    if not (is_allowed and is_event):
        raise InputError(
            f"The outcome {quote(scale.column)} is constant: it is {value:g} for everybody. Choose another "
            "column."
        )
    column = ratio.events.column if ratio else scale.column
    control, treated = (
        f"{size * value:,.0f} of {size:,}" for size in np.bincount(arm_codes, minlength=len(ARMS))
    )
    text = (
        f"{'Everybody' if value else 'Nobody'} had {quote(column)}: {treated} in the treated arm, and "
        f"{control} in the control arm. A trial of this size cannot rule out a small difference."
    )
    return [warning(NO_EVENTS, text, column)]
