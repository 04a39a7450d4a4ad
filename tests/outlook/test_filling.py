"""Those who were lost, filled in from their earlier visits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.power_designs import Dropout
from crt_conformal import InputError, Outlook
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.earlier_visits import earlier_visits
from crt_conformal.analysis.settings import Display, Mapping, NamedSubgroup
from crt_conformal.outlook import design
from tests.outlook.designs import analysis_of, at_least, ends, real

FILL = {"lost": "fill"}


def patients(seed=0, **changes):
    return Dropout(**changes).patients(np.random.default_rng(seed))


def wide(frame, display=FILL, **roles):
    return analysis_of(frame, display, **{"outcome": "y_12m", "covariates": ("y_0m",)} | roles)


def long(frame, display=FILL):
    visits = frame.reset_index(names="id").melt(["id", "cluster", "arm"], var_name="month", value_name="y")
    visits = visits.dropna().assign(month=lambda rows: rows.month.str[2:-1].astype(int))
    roles = {"patient": "id", "time": "month", "baseline": "0", "follow_up": "12"}
    return analysis_of(visits.sample(frac=1, random_state=0), display, covariates=("y_baseline",), **roles)


def test_the_estimate_is_that_of_filling_in_visit_by_visit():
    frame = patients().assign(y_0m=lambda rows: rows.y_0m.clip(-1.5, 1.5))
    filled = frame.copy()
    for known, visit in ((["y_0m"], "y_6m"), (["y_0m", "y_6m"], "y_12m")):
        for arm in (0, 1):
            own = filled[filled.arm == arm]
            columns, seen = own[known].assign(one=1).to_numpy(), own[visit].notna().to_numpy()
            slopes = np.linalg.lstsq(columns[seen], own[visit][seen])[0]
            filled.loc[own.index[~seen], visit] = columns[~seen] @ slopes
    expected = np.linalg.lstsq(filled[["arm", "y_0m"]].assign(one=1), filled.y_12m)[0][0]
    table = Outlook(lost="fill").fit(Dropout().trial(frame), earlier=["y_6m"]).average()
    assert table.estimate["individual"] == pytest.approx(expected)
    assert sum(table.attrs["patients"]) == len(frame) and table.attrs["adjusted_for"] == ["y_0m"]


def test_a_long_file_and_a_wide_one_agree_and_no_visit_becomes_a_covariate():
    frame = patients()
    from_wide, from_long = wide(frame.assign(y_18m=frame.y_6m)), long(frame)
    assert earlier_visits(from_wide).outcomes.columns.tolist() == ["y_6m"]
    assert earlier_visits(from_long).outcomes.columns.tolist() == ["6"]
    assert ends(effects.average(from_long)) == pytest.approx(ends(effects.average(from_wide)))
    assert from_long.trial.covariates == ("y_baseline",)
    assert effects.average(from_long).estimate > effects.average(long(frame, {})).estimate + 0.03


def test_an_outcome_without_a_time_in_its_name_is_the_last_visit():
    frame = patients().rename(columns={"y_12m": "pain", "y_6m": "pain_6m", "y_0m": "pain_baseline"})
    analysis = wide(frame, outcome="pain", covariates=())
    assert earlier_visits(analysis).outcomes.columns.tolist() == ["pain_baseline", "pain_6m"]


def test_a_midline_is_an_earlier_visit_and_the_lack_of_any_is_said():
    frame = patients().rename(columns={"y_12m": "pain_endline", "y_6m": "pain_midline"})
    analysis = wide(frame, outcome="pain_endline")
    assert earlier_visits(analysis).outcomes.columns.tolist() == ["pain_midline"]
    assert effects.plan_notes(analysis) == []
    (note,) = effects.plan_notes(wide(frame.drop(columns="pain_midline"), outcome="pain_endline"))
    assert note.startswith("No earlier visit was found")


def test_clusters_that_were_lost_whole_add_no_degrees_of_freedom():
    frame = patients(clusters=12, variation=0)
    frame.loc[frame.cluster.isin([1, 3, 5, 7]), "y_12m"] = np.nan
    filled, left_out = (effects.average(wide(frame, each, covariates=())) for each in (FILL, {}))
    assert filled.df == pytest.approx(left_out.df) and filled.df < 3


@pytest.mark.parametrize("event", [0, 1])
def test_with_few_events_the_tipping_point_allows_for_the_exact_test(event):
    frame = pd.DataFrame({"cluster": np.repeat(np.arange(20), 40)}).assign(arm=lambda rows: rows.cluster % 2)
    is_case = (frame.arm == 0) & (frame.cluster < 16) & (frame.index % 40 == 0)
    outcome = pd.Series(np.where(is_case, event, 1 - event), dtype=float)

    def with_lost(*values):
        outcome[[40, 120]] = values
        return analysis_of(frame.assign(y=outcome))

    tipping = effects.tipping(with_lost(np.nan, np.nan))
    assert effects.average(with_lost(event, 1 - event)).is_shown
    assert not effects.average(with_lost(event, event)).is_shown
    assert tipping.is_possible and 0.5 < tipping.point < 1


def test_a_visit_that_cannot_be_read_is_named():
    frame = patients().astype({"y_6m": object})
    frame.loc[3, "y_6m"] = "refused"
    (note,) = effects.plan_notes(wide(frame))
    assert "y_6m" in note and "refused" in note and "not used" in note


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from(design.WEIGHTINGS))
def test_if_an_earlier_visit_tells_the_outcome_then_nothing_was_lost(seed, average):
    frame = patients(seed, clusters=10, size=15).dropna(subset="y_6m")
    complete = frame.assign(y_12m=2 * frame.y_6m + 1)
    lossy = complete.assign(y_12m=complete.y_12m.where(frame.y_12m.notna()))
    filled, whole = (
        effects.average(wide(each, FILL | {"average": average}, covariates=())) for each in (lossy, complete)
    )
    errors = [(each.upper - each.estimate) / stats.t.ppf(0.975, each.df) for each in (filled, whole)]
    assert (filled.estimate, errors[0]) == pytest.approx((whole.estimate, errors[1]), abs=1e-4)
    assert filled.df <= whole.df + 1e-3


def test_chances_subgroups_and_the_tipping_point_follow_the_filling():
    frame = patients(effect=-0.6).assign(x=lambda rows: np.cos(rows.index))
    analysis = wide(frame, FILL | {"good": "<= 0"}, better="lower")
    quoted, predicted = (
        effects.average(analysis),
        effects.form_outlook(analysis).predict(analysis.trial.frame),
    )
    assert predicted.effect.mean() == pytest.approx(quoted.estimate)
    gain = (predicted.treated_chance - predicted.control_chance).mean()
    assert gain == pytest.approx(effects.responders(analysis).estimate, abs=0.002)
    assert effects.beside_complement(analysis, NamedSubgroup("x", "x > 0")).patients[0] == (frame.x > 0).sum()
    for each in (analysis, wide(frame, {})):
        assert tuple(effects.tipping(each).curve.iloc[0, 1:]) == pytest.approx(ends(quoted))


def test_leaving_out_groups_of_clusters_gives_about_the_same_interval(monkeypatch):
    frame = patients(clusters=120, size=8)
    each_alone = effects.average(wide(frame))
    monkeypatch.setattr(design, "MOST_UNITS", 60)
    grouped = effects.average(wide(frame))
    assert grouped.estimate == each_alone.estimate and grouped.df < 62
    assert grouped.upper - grouped.lower == pytest.approx(each_alone.upper - each_alone.lower, rel=0.25)


def test_an_arm_whose_outcomes_are_all_from_one_cluster_gets_no_interval():
    frame = patients(clusters=6)
    frame.loc[frame.cluster.isin([1, 3]), "y_12m"] = np.nan
    assert not effects.average(wide(frame)).is_bounded


def test_the_outcome_is_no_earlier_visit_and_rows_must_be_told_apart():
    frame = patients()
    with pytest.raises(InputError, match="outcome itself"):
        Outlook().fit(Dropout().trial(frame), earlier=["y_12m"])
    with pytest.raises(InputError, match="reset_index"):
        Outlook().fit(Dropout().trial(pd.concat([frame, frame])), earlier=["y_6m"])


def test_filling_in_removes_the_bias_and_covers():
    runs, filled, left_out = 80, [], []
    for seed in range(runs):
        outlook = Outlook().fit(Dropout().trial(patients(seed)), earlier=["y_6m"])
        left_out.append(outlook.average().estimate["individual"])
        filled.append(outlook.forecast_averages(fills_lost=True).overall.average("individual"))
    estimates = [each.estimate for each in filled]
    assert np.mean(left_out) < -0.06 and abs(np.mean(estimates)) < 2.5 * stats.sem(estimates)
    assert at_least(np.mean([not each.is_shown for each in filled]), runs, 0.95)


def test_ppact_with_the_lost_filled_in(reference):
    roles = {"patient": "SID", "time": "TIMEPOINT", "baseline": "0", "follow_up": "12"}
    mapping = Mapping("CLUST", "INTERVENTION", "PEGS", ("PEGS_baseline",), **roles)
    analysis = real(reference, "ppact_long.sas7bdat", mapping, display=Display(lost="fill"))
    assert ends(effects.average(analysis)) == pytest.approx((-0.518, -0.793, -0.243), abs=0.005)
