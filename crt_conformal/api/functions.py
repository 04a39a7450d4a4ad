"""`analyze` and `guess`, the two functions that take a trial's data."""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

from crt_conformal.api.choices import (
    Better,
    ClusterModel,
    Level,
    Lost,
    ScoreName,
    StudyDesign,
    Summary,
    Training,
    Weighting,
)
from crt_conformal.api.guessing import first_guess_of
from crt_conformal.api.keywords import refuse_unknown
from crt_conformal.api.listeners import PythonListener
from crt_conformal.api.result import Result
from crt_conformal.api.sources import Data, FilePath
from crt_conformal.data.subgroup import Subgroup

Names = str | Sequence[str]  # one, or a list
Value = str | float  # a cell, by its code or its label
Values = Value | Sequence[Value]


def analyze(
    data: Data,
    *,
    cluster: str | None = None,
    arm: str | None = None,
    outcome: str | None = None,
    covariates: Names | None = None,
    patient: str | None = None,
    pair: str | None = None,
    stratum: str | None = None,
    cluster_within: str | None = None,
    rows_are_clusters: bool | None = None,
    treated: Value | None = None,
    control: Value | None = None,
    range: tuple[float | None, float | None] | None = None,
    better: Better | None = None,
    outcome_type: str | None = None,
    event: Value | None = None,
    competing: Values | None = None,
    per: str | None = None,
    horizon: float | None = None,
    design: StudyDesign | None = None,
    propensity: str | None = None,
    time: str | None = None,
    baseline: Value | None = None,
    follow_up: Value | None = None,
    no_baseline_outcome: bool | None = None,
    also: Names | None = None,
    also_with: Mapping[str, Mapping[str, Any]] | Sequence[Sequence[str]] | None = None,
    also_at: Values | None = None,
    also_treated: Values | None = None,
    comparison: int | None = None,
    average: Weighting | None = None,
    within_periods: bool | None = None,
    lost: Lost | None = None,
    subgroup: Mapping[str, str | tuple[str, Level]] | Sequence[Sequence[str]] | None = None,
    alpha: float | None = None,
    level: Level | None = None,
    where: str | Subgroup | None = None,
    method: str | None = None,
    learner: str | None = None,
    training: Training | None = None,
    calibration: float | None = None,
    calibration_clusters: Values | None = None,
    cluster_model: ClusterModel | None = None,
    score: ScoreName | None = None,
    train_on_subgroup: bool | None = None,
    summary: Summary | None = None,
    seed: int | None = None,
    good: str | None = None,
    good_name: str | None = None,
    inputs: Names | None = None,
    label: Mapping[str, str] | Names | None = None,
    important: float | None = None,
    outcome_name: str | None = None,
    time_point: str | None = None,
    unit: str | None = None,
    treated_name: str | None = None,
    control_name: str | None = None,
    trial_name: str | None = None,
    about: str | None = None,
    rows: str | None = None,
    define: Mapping[str, str] | Names | None = None,
    join: Data | None = None,
    join_sheet: str | None = None,
    on: Mapping[str, str] | Names | None = None,
    join_read: Mapping[str, Value] | Names | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    missing: Mapping[str, Values] | Values | None = None,
    categories: Names | None = None,
    catalogue: FilePath | None = None,
    settings: FilePath | None = None,
    **misspelt: Any,
) -> Result:
    """Analyses a cluster randomized trial, and returns a `Result`. Print it for the verdict.

        result = analyze("trial.csv", cluster="clinic", arm="arm", outcome="pain", covariates=["age"])

    The keywords are the command line's flags. One that is left as None has its default, or keeps its value
    in a saved analysis. Whatever could void the guarantee is issued as a `ThreatWarning`, and bad input
    raises `InputError`.

    Args:
        data: A trial file, a data frame or a saved analysis (.crtc). A data frame is not changed.
        cluster: The column of the unit that was randomized.
        arm: The column of the arm.
        outcome: The column of the primary outcome.
        covariates: Columns that were known before randomization. None is used unless it is named.
        patient: The column of patients' IDs.
        pair: The column of the matched pairs, if clusters were randomized within them.
        stratum: The column of the strata, if clusters were randomized within them.
        cluster_within: A second column that names the cluster together with `cluster`.
        rows_are_clusters: Each row is a cluster, which no column names.
        treated: The treated arm's code or label. Needed unless there are two arms and it is evident.
        control: The control arm's, likewise.
        range: The lowest and highest possible outcome, such as (0, 10). None is no limit.
        better: "lower" or "higher".
        outcome_type: "continuous", "binary" (which is recognised) or "count".
        event: The value of the outcome that counts as yes, or as the event.
        competing: Values of the outcome that rule the event out. With `event`, any other is censored.
        per: The column of the total or follow-up time by which the outcome is divided.
        horizon: For an event with its follow-up time: the chance by this time gives the verdict.
        design: "randomized" (the default), or "observational" for effects on the treated.
        propensity: The column of an observational study's probabilities of treatment.
        time: The column that names the visit or the period, as in a stepped wedge.
        baseline: The visit or period that gives the covariates.
        follow_up: The visit or period that gives the outcome.
        no_baseline_outcome: Do not add the outcome at baseline to the covariates.
        also: The columns of further outcomes.
        also_with: Further outcomes with keywords of their own, as in {"sleep": {"better": "higher"}}. Those
            are better, outcome_type, event, competing, range, per, horizon, important, good, good_name,
            outcome_name, unit, time_point, and baseline for the column of the same measure at baseline.
        also_at: Further visits.
        also_treated: Further treated arms.
        comparison: Whose intervals and checks to give, counting from 1 for the primary.
        average: What gives the verdict: "patients" (the default) or "clusters" counting equally, or the
            "mixed" model.
        within_periods: In a stepped wedge or a crossover, compare the arms within each period only.
        lost: "leave-out" (the default) for those without an outcome, or "fill" from their earlier visits.
        subgroup: Named subgroups, each of which gets its own average, as in {"Older": "age >= 70"}. For one
            of clusters, write {"Rural": ("rural == 1", "cluster")}.
        alpha: For the conformal intervals. 0.1, the default, gives 90% intervals.
        level: "individual" or "cluster". The default is individual, wherever patients have intervals.
        where: The subgroup, by rule or name, to which the intervals at `level` are confined.
        method: "auto" (the default), "shift", "split", "jackknife+" or "full".
        learner: "auto" (the default), "linear", "forest", "boosting", "additive" or "paper".
        training: "borrow" (the default), "pooled" or "per-arm".
        calibration: For split conformal, the share of clusters that calibrate, or a count for each arm.
        calibration_clusters: Or else their IDs.
        cluster_model: Whether clusters are modelled through their "patients" (the default) or "means".
        score: "absolute" (the default) or "scaled".
        train_on_subgroup: Train on the subgroup alone, as the paper does.
        summary: A cluster's interval is for its "mean" (the default) or its "total".
        seed: For whatever is drawn at random. The default is 0.
        good: The rule for a good result, such as "<= 4" or "<= 0.7 * pain_0".
        good_name: The good result in plain words, such as "much less pain".
        inputs: The covariates that a new patient is asked for.
        label: The inputs' labels and any codes, as in {"bmi": "BMI", "sex": "Sex: 0 = Boy; 1 = Girl"}.
        important: The smallest difference that matters; in percentage points for a yes/no outcome.
        outcome_name: Such as "pain".
        time_point: Such as "12 months".
        unit: The outcome's unit, such as "points".
        treated_name: The treated arm in plain words.
        control_name: The control arm in plain words.
        trial_name: The default is the file's name.
        about: Who was in the trial, and when.
        rows: A rule for the rows to keep, such as "year == 2021".
        define: Further columns, as in {"improved": "pain <= 4"} or ["improved = pain <= 4"].
        join: A second file or data frame whose columns are added, such as each clinic's arm.
        join_sheet: A sheet of that file, or else of the trial's own.
        on: The key columns to match. Write {"clinic": "site"} if the second table has another name.
        join_read: The second file's separator, decimal, encoding or header_row, as in {"separator": ";"}.
        sheet: A workbook's sheet, or an R file's object.
        separator: A text file's separator. It is detected unless it is given, as are the next three.
        decimal: Its decimal mark.
        encoding: Its encoding.
        header_row: The row of the column names, counting from 1.
        missing: Codes for a missing value, such as [-99], or {"age": -99} for one column.
        categories: Columns whose numbers are categories.
        catalogue: A SAS catalogue of value labels.
        settings: A saved analysis whose settings are applied to `data`.
    """
    given = dict(locals())
    refuse_unknown(misspelt, KEYWORDS)
    return Result(data, {name: given[name] for name in KEYWORDS}, PythonListener())


KEYWORDS = tuple(
    name for name, each in signature(analyze).parameters.items() if each.kind == each.KEYWORD_ONLY
)


def guess(data: Data, **keywords: Any) -> dict[str, Any]:
    """What the app would preselect, as `crt-conformal guess` prints it. Check it before you use it.

    The keys are cluster, arm, outcome, patient, time, pair and stratum, each None if it is left open, and the
    lists covariates and warnings. It takes the keywords of `analyze`. A given role replaces its guess.
    """
    refuse_unknown(keywords, KEYWORDS)
    return first_guess_of(data, keywords, PythonListener())
