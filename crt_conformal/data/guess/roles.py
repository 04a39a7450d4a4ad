"""A first guess at each column's role, from names, labels and structure. The user confirms it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.cells import DATE_PATTERN, agreement_within, as_text, to_numbers, value_codes
from crt_conformal.data.columns import (
    find_column,
    is_id_name,
    name_words,
    names_cluster,
    names_patient,
    value_labels,
    variable_label,
)
from crt_conformal.data.guess.cautions import covariate_cautions
from crt_conformal.data.guess.timing import AFTER, BEFORE, LATER_VISIT, UNAFFECTED, is_baseline
from crt_conformal.data.prepare.visits import LongLayout, detect_long

_ARM = re.compile(r"\b(arm|trt|tr|tx|treat\w*|interv\w*|alloc\w*|assign\w*|randomi[sz]ed|rand|condition)\b")
_GROUP = re.compile(r"\b(group|grp|gruppe|groupe|grupo)\b")
_CONTROL = re.compile(r"\b(control|ctrl|cntl|placebo|usual|standard|sham|wait ?list|intervention|treated)\b")
_RANDOMIZED_UNIT = re.compile(r"\b(clust|rand\w* ?unit)")
_TRAIT_OF_UNIT = re.compile(r"\b(size|n|count|type|level|mean|rate|visits)\b")
_OUTCOME = re.compile(r"\b(outcome|endpoint|primary (outcome|endpoint))\b|^y$")
_MEASURE = re.compile(r"\b(score|total|result|response)\b")
_BACKGROUND = re.compile(r"\b(strat\w+|block|pair|size|educ\w*|income|dob|smok\w*)\b|^n$")
_BOOKKEEPING = re.compile(
    r"^redcap |^repeat inst|\bcomplete$|\b(date|dob|timestamp|phone|telephone|email|name|zip)\b"
)
_MOST_CANDIDATES = 25
_MOST_CATEGORIES = 30


@dataclass(frozen=True)
class Roles:
    cluster: str | None = None
    arm: str | None = None
    outcome: str | None = None
    patient: str | None = None
    covariates: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Column:
    name: str
    words: str
    label: str
    codes: np.ndarray
    levels: int
    filled: int
    could_be_code: bool  # text or whole numbers

    @classmethod
    def of(cls, frame: pd.DataFrame, name: str) -> "_Column":
        cells = frame[name]
        codes = value_codes(cells)
        is_measured = cells.dtype.kind == "M" or (cells.dtype.kind == "f" and (cells.dropna() % 1 != 0).any())
        label = name_words(variable_label(frame, name))
        levels, filled = int(codes.max(initial=-1)) + 1, int((codes >= 0).sum())
        return cls(name, name_words(name), label, codes, levels, filled, not is_measured or is_id_name(name))

    def says(self, pattern: re.Pattern[str]) -> float:
        """A word in the name counts for more than one in the label."""
        return 1.0 if pattern.search(self.words) else 0.75 if pattern.search(self.label) else 0.0


def guess_roles(frame: pd.DataFrame) -> Roles:
    """The likeliest column for each role. A role stays None when nothing singles a column out."""
    if frame.empty or not frame.columns.is_unique:
        return Roles()
    layout = detect_long(frame)
    columns = [_Column.of(frame, name) for name in frame.columns]
    visit_columns = (layout.patient, layout.time) if layout else ()
    free = [each for each in columns if each.levels > 1 and each.name not in visit_columns]
    cluster, arm = _cluster_and_arm(frame, free)
    free = [each for each in free if each.name not in (cluster, arm)]
    patient = layout.patient if layout else _patient(frame, free, cluster)
    outcome = _outcome(frame, [each for each in free if each.name != patient], layout)
    covariates = suggest_covariates(frame, cluster=cluster, arm=arm, outcome=outcome, patient=patient)
    return Roles(cluster, arm, outcome, patient, covariates)


def suggest_covariates(
    frame: pd.DataFrame, *, cluster: str | None, arm: str | None, outcome: str | None, patient: str | None
) -> tuple[str, ...]:
    """The columns that are safe to preselect: usable as they are, and with nothing to warn about."""
    taken = [
        find_column(frame.columns, name) for name in (cluster, arm, outcome, patient) if name is not None
    ]
    if layout := detect_long(frame):
        taken += [layout.patient, layout.time]
    rows = len(frame) if layout is None else frame[layout.patient].nunique()
    usable = [name for name in frame.columns if name not in taken and _is_usable(frame[name], rows)]
    cautions = covariate_cautions(frame, cluster=cluster, arm=arm, outcome=outcome, covariates=usable)
    return tuple(name for name in usable if name not in cautions)


def _is_usable(cells: pd.Series, patients: int) -> bool:
    codes = value_codes(cells)
    levels, filled = codes.max(initial=-1) + 1, np.count_nonzero(codes >= 0)
    if (
        levels < 2
        or filled < patients / 2
        or cells.dtype.kind in "Mm"
        or _BOOKKEEPING.search(name_words(cells.name))
    ):
        return False
    if cells.dtype == "category":
        return levels <= _MOST_CATEGORIES
    numbers, words = to_numbers(cells)
    if not words.any():
        return not np.isinf(numbers).any()
    if np.isfinite(numbers).sum() >= words.sum() or levels > min(_MOST_CATEGORIES, max(2, filled / 2)):
        return False
    texts = [as_text(each) for each in cells[words].unique()]
    is_prose = np.mean([len(text) for text in texts]) > 60
    has_strays = levels - len(texts) > 2 * len(texts)
    return not (
        is_prose or has_strays or any(re.fullmatch(rf"{DATE_PATTERN}|\d\d?:\d\d.*", text) for text in texts)
    )


def _cluster_and_arm(frame: pd.DataFrame, columns: list[_Column]) -> tuple[str | None, str | None]:
    """The best-named pair in which the arm is constant within clusters."""
    arms = {
        each.name: _arm_score(frame, each) for each in columns if each.levels <= 10 and each.could_be_code
    }
    clusters = {each.name: _cluster_score(each) for each in columns if each.could_be_code}
    by_name = {each.name: each for each in columns}
    pairs = [(by_name[cluster], by_name[arm]) for cluster in _best(clusters) for arm in _best(arms)]
    # Of two nested units, such as schools and classes, the larger is the one that was randomized.
    pairs.sort(
        key=lambda pair: (-clusters[pair[0].name] - arms[pair[1].name], pair[1].levels, pair[0].levels)
    )
    named_arm = next((name for name in _best(arms) if arms[name] >= 2), None)
    for cluster, arm in pairs:
        if (named_arm is None or arms[arm.name] >= 1) and _is_nested(
            cluster, arm, clusters[cluster.name] >= 1.5
        ):
            return cluster.name, arm.name
    return next(
        (name for name in _best(clusters) if clusters[name] >= 1.5 and name != named_arm), None
    ), named_arm


def _best(scores: dict[str, float]) -> list[str]:
    return sorted(scores, key=lambda name: -scores[name])[:_MOST_CANDIDATES]


def _is_nested(cluster: _Column, arm: _Column, is_named: bool) -> bool:
    if cluster.levels <= arm.levels:
        return False
    if cluster.levels == cluster.filled:  # a row for each cluster
        return is_named
    # One misfiled patient must not hide the design, but a rare value agrees within any grouping.
    is_balanced = np.bincount(arm.codes[arm.codes >= 0]).max() < 0.85 * arm.filled
    has_evidence = is_named or (cluster.filled >= 2 * cluster.levels and cluster.levels >= 4)
    return (
        is_balanced
        and has_evidence
        and agreement_within(cluster.codes, arm.codes) >= (0.75 if is_named else 0.9)
    )


def _arm_score(frame: pd.DataFrame, column: _Column) -> float:
    values = [*frame[column.name].dropna().unique(), *value_labels(frame, column.name).values()]
    has_control = any(_CONTROL.search(name_words(value)) for value in values)
    if column.says(UNAFFECTED) == 1:
        return -1
    return max(3 * column.says(_ARM), 2 * column.says(_GROUP)) + 2 * has_control


def _cluster_score(column: _Column) -> float:
    named = 2 if names_cluster(column.name) else 1.5 if names_cluster(column.label) else 0
    is_id = is_id_name(column.name) and not names_patient(column.name)
    return named + 2 * column.says(_RANDOMIZED_UNIT) + is_id - 3 * column.says(_TRAIT_OF_UNIT)


def _patient(frame: pd.DataFrame, columns: list[_Column], cluster: str | None) -> str | None:
    ids = [each for each in columns if is_id_name(each.name) or is_id_name(each.label)]
    ids.sort(key=lambda each: not names_patient(each.name))
    for each in ids:
        if each.levels >= 0.9 * len(frame):
            return each.name
    for each in ids:
        if cluster is not None and not frame.duplicated([cluster, each.name]).any():
            return each.name
    return None


def _outcome(frame: pd.DataFrame, columns: list[_Column], layout: LongLayout | None) -> str | None:
    before = {_stem(each.words) for each in columns if is_baseline(frame, each.name)}
    candidates = [each for each in columns if _could_be_outcome(frame, each)]
    if layout:
        patients = value_codes(frame[layout.patient])
        candidates = [each for each in candidates if agreement_within(patients, each.codes) < 0.9]
    scores = {
        each.name: 4 * each.says(_OUTCOME)
        + 2 * max(each.says(AFTER), bool(LATER_VISIT.search(each.words)))
        + 3 * (_stem(each.words) in before)
        + (each.says(_MEASURE) > 0)
        for each in candidates
    }
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and len({_stem(name_words(name)) for name in best}) == 1 and scores[best[0]] >= 2:
        return best[-1]  # one measure at several visits
    return best[0] if len(best) == 1 else None


def _could_be_outcome(frame: pd.DataFrame, column: _Column) -> bool:
    cells = frame[column.name]
    if is_id_name(column.name) or is_baseline(frame, column.name) or cells.dtype.kind in "Mm":
        return False
    if any(pattern.search(column.words) for pattern in (UNAFFECTED, _BACKGROUND, _BOOKKEEPING)):
        return False
    return column.levels == 2 or to_numbers(cells)[1].sum() < column.filled / 2


def _stem(words: str) -> str:
    """What is measured, without when: "pain baseline" and "pain 12 m" are both "pain"."""
    when = r"\b(\d+|[tvmwy]|mo|months?|wks?|weeks?|years?|at)\b"
    return " ".join(re.sub(when, "", AFTER.sub("", BEFORE.sub("", words))).split())
