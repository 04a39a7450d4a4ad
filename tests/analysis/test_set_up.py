"""From a file to a trial, by the first guess and the remedies alone."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.diagnostics.obstacles import obstacles
from crt_conformal.analysis.diagnostics.remedies import applied, doubtful, event_of, remedies
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import first_guess, outcome_settings
from crt_conformal.data.errors import InputError
from crt_conformal.outlook.survival.horizon import usual_horizon
from crt_conformal.present.charts import palette
from crt_conformal.present.verdict import rollout

ROW = np.arange(192)
CLINIC = ROW // 8
NOISE = np.random.default_rng(2).normal(size=(6, len(ROW))).round(2)
TIME = np.exp(NOISE[0]).round(2)
HAD_EVENT = (NOISE[1] > 0.5).astype(int)


def guessed(frame, name="trial.csv", **roles):
    content = frame.to_csv(index=False).encode() if name.endswith("csv") else frame.to_parquet()
    analysis = Analysis(Source(name, content), Settings())
    first_guess.guess(analysis)
    first_guess.change_roles(analysis, True, **roles)
    return analysis


def table(**columns):
    return pd.DataFrame({"clinic": CLINIC, "arm": CLINIC % 2} | columns)


def remedied(analysis, position=0):
    notes = obstacles(analysis) or analysis.warnings
    return applied(analysis, remedies(analysis, notes[0])[position], first_guess.own_ticks(analysis))


@pytest.mark.parametrize(
    ("time", "event", "values", "outcome"),
    [
        ("follyr", "outcome", HAD_EVENT, "outcome"),
        ("person_years", "died", HAD_EVENT, "died"),
        ("days_followed", "fell", np.where(HAD_EVENT, "yes", "no"), "fell"),
        ("relapsewave", "event", HAD_EVENT, "relapsewave"),
        ("AVAL", "CNSR", 1 - HAD_EVENT, "AVAL"),
        ("time", "status", 2 - HAD_EVENT, "time"),
    ],
)
def test_an_event_with_its_time_is_one_click_away(time, event, values, outcome):
    analysis = guessed(table(**{time: TIME, event: values}), outcome=outcome, per=None, event=None)
    assert not analysis.trial.is_censored and not analysis.trial.covariates
    mended = remedied(analysis)
    if event == "status":  # nothing says whether 1 or 2 is the event
        first_guess.change_roles(mended, False, event="1")
    sample = mended.trial.sample
    assert mended.settings.display.horizon == usual_horizon(mended.trial)
    assert mended.trial.is_censored and not mended.threats
    assert (sample.outcome * sample.exposure).sum() == pytest.approx(HAD_EVENT.sum())
    assert sample.exposure.sum() == pytest.approx(TIME.sum())


def test_a_censoring_flag_is_never_guessed_as_a_plain_outcome():
    trial = guessed(table(AVAL=TIME, CNSR=1 - HAD_EVENT)).trial
    assert trial.is_censored and (trial.sample.outcome * trial.sample.exposure).sum() == pytest.approx(
        HAD_EVENT.sum()
    )


def unevenly_allocated(name):
    clinic = np.arange(240) // 4
    stratum, arm = clinic // 30, np.where(clinic < 30, clinic % 6 == 0, clinic % 6 > 0)
    score = 3 * stratum + np.random.default_rng(0).normal(size=240)
    return pd.DataFrame(
        {"clinic": clinic, name: stratum, "arm": arm.astype(int), "bl_income": stratum + clinic % 5 / 9}
    ).assign(score_12m=score)


def test_a_stratum_is_a_role_and_neither_a_covariate_nor_an_input():
    analysis = guessed(unevenly_allocated("stratum"))
    assert (analysis.trial.stratum, analysis.trial.covariates) == ("stratum", ("bl_income",))
    assert "stratum" not in analysis.display.inputs and not analysis.threats


@pytest.mark.parametrize("name", ["stratum", "region"])
@pytest.mark.parametrize("is_covariate", [False, True])
def test_uneven_strata_must_be_declared_and_never_dropped(name, is_covariate):
    analysis = guessed(unevenly_allocated(name), stratum=None)
    first_guess.apply_ticks(analysis, {name: is_covariate})
    (threat,) = analysis.threats
    assert [each.roles for each in remedies(analysis, threat)] == [{"stratum": name}]
    assert not remedied(analysis).threats


def test_a_fixed_trait_that_predicts_the_outcome_is_no_threat():
    frame = pd.DataFrame({"village": np.arange(24), "arm": np.arange(24) % 2, "country": np.arange(24) // 12})
    analysis = guessed(frame.assign(cases=10 + 100 * frame["country"] + np.arange(24) % 7))
    assert analysis.trial.covariates == ("country",) and not analysis.warnings


@pytest.mark.parametrize(
    ("columns", "outcome"),
    [
        (["QOL12", "QOL12b", "ExitCode", "ExitCode3"], "QOL12"),
        (["viral_load", "v1_day", "v2_day", "v3_day"], None),
        (["phq9", "phq9_bl", "bmi"], "phq9"),
        (["cohort"], None),
        (["households"], None),
        (["withdrawal_12m", "bmi", "hb"], None),
        (["score", "bmi"], None),
        (["hb", "sampling_weight"], None),
        (["rooms"], None),
        (["episodes", "age"], "episodes"),
    ],
)
def test_the_outcome_needs_real_evidence(columns, outcome):
    frame = table(**{name: (3 * noise).round() + 20 for name, noise in zip(columns, NOISE, strict=False)})
    assert guessed(frame).settings.mapping.outcome == outcome


@pytest.mark.parametrize(("name", "first"), [(".imp", 0), ("_Imputation_", 1), ("imputation", 0)])
def test_stacked_imputations_are_never_pooled(name, first, cli, tmp_path):
    frame = pd.concat(table(**{name: copy, "id": ROW, "y": NOISE[copy]}) for copy in range(first, 4))
    analysis = guessed(frame)
    assert analysis.settings.mapping.time is None and "stacked imputations" in analysis.problem
    mended = remedied(analysis)
    assert mended.trial.sample.outcome.sum() == pytest.approx(NOISE[first].sum())
    assert len(mended.threats) == first  # an imputation is not the original data
    frame.to_csv(tmp_path / "trial.csv", index=False)
    flags = "outlook", tmp_path / "trial.csv", "--cluster", "clinic", "--arm", "arm", "--outcome", "y"
    for visits in ((), ("--time", name, "--patient", "id", "--baseline", 1, "--follow-up", 3)):
        status, _, notes = cli(*flags, *visits)
        assert status != 0 and "stacked imputations" in notes


def test_an_improvement_called_imp_is_no_imputation():
    assert guessed(table(imp=(NOISE[0] > 0) + (NOISE[1] > 1) * 2, y=NOISE[2])).trial.n_patients == 192


@pytest.mark.parametrize(("name", "notes"), [("sampling_weight", 1), ("pweight", 1), ("weight", 0)])
def test_sampling_weights_get_a_note(name, notes):
    assert len(guessed(table(**{"y": NOISE[0], name: 1 + ROW % 5})).warnings) == notes


@pytest.mark.parametrize("roles", [{}, {"cluster": "clinic"}])
def test_an_empty_cluster_column_is_named(roles):
    with pytest.raises(InputError, match="“clinic” is empty"):
        _ = guessed(table(clinic=np.nan, y=NOISE[0]), **roles).trial


def test_columns_that_give_the_outcome_away_are_kept_out_of_a_bulk_tick():
    length, width = NOISE[0], NOISE[1]
    columns = {"laz": length, "waz": length + width, "whz": width, "stunted": (length < -1) * 1}
    analysis = guessed(table(**columns, roof=ROW % 3, floor=NOISE[2]), outcome="laz")
    assert set(doubtful(analysis, ["waz", "whz", "stunted", "roof", "floor"])) == {"waz", "whz", "stunted"}
    first_guess.change_roles(analysis, True, outcome="waz")
    assert set(doubtful(analysis, ["laz", "whz", "stunted", "roof"])) == {"laz", "whz", "stunted"}


def _later_covariate():
    analysis = guessed(table(y=NOISE[0], mood_fu=NOISE[1]))
    first_guess.apply_ticks(analysis, {"mood_fu": True})
    return analysis


def _pairs_as_a_covariate():
    analysis = guessed(table(y=NOISE[0], district=CLINIC // 2))
    first_guess.apply_ticks(analysis, {"district": True})
    return analysis


def _changed(part, **changes):
    analysis = guessed(table(y=NOISE[0], y_6m=NOISE[1]), outcome="y")
    analysis.change(part, **changes)
    return analysis


def _late_baseline():
    visits = (table(id=ROW, visit=f"Month {3 * n}", y=NOISE[n]) for n in (1, 2))
    return guessed(pd.concat(visits), baseline="Month 3", outcome="y", time="visit")


THREATS = {
    "a later covariate": _later_covariate,
    "a later column in the good result": lambda: _changed("display", good="<= y_6m"),
    "rows chosen by their outcome": lambda: _changed("steps", rows="y > -1"),
    "pairs as a covariate": _pairs_as_a_covariate,
    "a late baseline": _late_baseline,
    "too fine a cluster": lambda: guessed(table(y=NOISE[0], household=ROW // 2), cluster="household"),
    "a cluster spelt twice": lambda: guessed(
        table(y=NOISE[0], clinic=[f"Site {each}{'.' * (row < 3)}" for row, each in enumerate(CLINIC)])
    ),
}


@pytest.mark.parametrize("case", THREATS)
def test_a_threat_goes_with_its_remedy(case):
    analysis = THREATS[case]()
    (remedy,) = remedies(analysis, analysis.threats[0])
    mended = applied(analysis, remedy, first_guess.own_ticks(analysis))
    assert not mended.threats and (mended.trial.n_clusters, mended.trial.n_patients) == (24, 192)
    assert analysis.threats  # the original is left as it was


@pytest.mark.parametrize(
    ("name", "values", "kind", "limits"),
    [
        ("bpepisodes", ROW % 4, "count", None),
        ("pain_12m", 1.5 + ROW % 8, None, (0, 10)),
        ("pain_12m", 1.5 + ROW % 18, None, None),
        ("pain_change", ROW % 9, None, None),
        ("phq9", 2 + ROW % 19, None, (0, 27)),
        ("phq9", (ROW % 5 + 1) / 2, None, None),
        ("disability", ROW % 25 / 24, None, (0, 1)),
        ("dose", TIME * (ROW % 3 > 0), None, (0, None)),
        ("hb", 8 + ROW % 50 / 10, None, None),
        ("grade", ROW % 11, None, None),
    ],
)
def test_limits_come_from_the_scale_and_never_from_the_extremes(name, values, kind, limits):
    analysis = guessed(table(**{name: values}), outcome=name)
    assert (analysis.settings.mapping.outcome_type, analysis.settings.mapping.outcome_range) == (kind, limits)
    other = guessed(table(**{"y": NOISE[0], name: values}), outcome="y")
    outcome_settings.choose_further(other, [name])
    assert comparisons(other)[1].analysis.trial.scale == analysis.trial.scale


def test_a_baseline_beyond_a_limit_rules_it_out():
    frame = table(pain_12m=1.5 + ROW % 8, pain_baseline=ROW % 15)
    assert guessed(frame).settings.mapping.outcome_range is None


def test_a_good_result_follows_what_matters():
    analysis = guessed(table(mood_12m=NOISE[0], mood_baseline=np.where(ROW % 2, 10, 18)), better="higher")
    assert analysis.display.good == ">= mood_baseline + 2"  # the baseline's SD is 4
    analysis.change("display", important=3.5)
    assert analysis.display.good == ">= mood_baseline + 3.5"
    assert guessed(table(episodes=ROW % 4), better="lower").display.good == "<= 0"


@pytest.mark.parametrize(
    ("extra", "words"),
    [({}, "visit 12"), ({"months_elapsed": 1.05}, "12 months"), ({"days_elapsed": 30}, "visit 12")],
)
def test_a_numbered_visit_keeps_its_number(extra, words):
    visits = [
        table(id=ROW, timepoint=time, y=noise, **{name: time * k + ROW / 999 for name, k in extra.items()})
        for time, noise in zip((0, 12), NOISE, strict=False)
    ]
    assert guessed(pd.concat(visits)).display.time_point == words


def test_several_arms_are_compared_or_pooled():
    analysis = guessed(table(y=NOISE[0], arm=np.array(["Usual care", "Talk", "Walk"])[CLINIC % 3]))
    every_arm = remedied(analysis)
    assert every_arm.settings.mapping.treated is None  # which is the primary is the user's choice
    first_guess.change_roles(every_arm, False, treated="Talk")
    assert [each.treated for each in comparisons(every_arm)] == ["Talk", "Walk"]
    assert remedied(analysis, 1).trial.clusters_by_arm == (8, 16)


def test_categories_are_scored_cut_or_counted():
    levels = ["Poor", "Fair", "Good"]
    ordered = guessed(
        table(health=pd.Categorical.from_codes(ROW % 3, levels, ordered=True)),
        "trial.parquet",
        outcome="health",
    )
    scored, cut = remedied(ordered).trial, remedied(ordered, 2).trial
    assert (scored.sample.outcome.mean(), scored.scale.low, scored.scale.high) == (2, 1, 3)
    assert cut.sample.outcome.sum() == 64 and not cut.covariates
    swabs = guessed(table(swab=np.array(["0", "0", "A", "B"])[ROW % 4]), outcome="swab")
    assert obstacles(swabs)[0].columns == ("swab",)
    assert applied(swabs, event_of(swabs, "swab", ["A", "B"]), {}).trial.sample.outcome.sum() == 96


def test_a_further_outcome_is_no_covariate_and_keeps_its_own_details():
    analysis = guessed(table(y=NOISE[0], sleep=NOISE[1], bl_sleep=NOISE[2]), outcome="y")
    first_guess.apply_ticks(analysis, {"sleep": True})
    outcome_settings.choose_further(analysis, ["sleep"])
    outcome_settings.change(analysis, "sleep", better="higher", important=0.5)
    assert "sleep" not in first_guess.judgements(analysis) and "sleep" not in analysis.trial.covariates
    part = outcome_settings.first_comparisons(analysis)["sleep"]
    assert part.display.good == ">= bl_sleep + 0.5" and analysis.display.important is None


@pytest.mark.parametrize(
    "rounds", [{"survey": np.where(ROW % 2, "endline", "baseline")}, {"post": ROW % 2}, {"time": ROW % 2}]
)
def test_a_baseline_survey_of_other_people_gives_the_clusters_means(rounds):
    analysis = guessed(table(**rounds, person=ROW, hb=NOISE[0]), better="higher")
    means = NOISE[0, ::2].reshape(24, 4).mean(axis=1)
    assert analysis.trial.frame["hb_baseline"].to_numpy() == pytest.approx(np.repeat(means, 4))
    assert analysis.trial.covariates == ("hb_baseline",) and not analysis.warnings
    assert (analysis.display.inputs, analysis.display.good) == ((), "")


PERIOD, START = ROW % 4, 1 + CLINIC % 3
STAGE = np.clip(PERIOD - START + 1, 0, 2)


@pytest.mark.parametrize(
    ("arm", "name", "baseline"),
    [(STAGE > 0, "stepped wedge", "0"), ((PERIOD + CLINIC) % 2, "crossover", None)],
)
def test_clusters_that_change_arm_get_their_periods_and_only_fixed_covariates(arm, name, baseline):
    columns = {"age": 30 + ROW % 7, "bl_mood": NOISE[1], "bl_beds": CLINIC % 5, "phase": STAGE}
    analysis = guessed(table(arm=arm * 1, time=PERIOD, tested=HAD_EVENT, person=ROW // 4, **columns))
    m = analysis.settings.mapping
    assert (m.time, m.baseline, m.outcome, analysis.rollout.name) == ("time", baseline, "tested", name)
    assert set(m.covariates) - {"tested_baseline"} == {"age", "bl_beds"}


@pytest.mark.parametrize(("treated", "group"), [(STAGE > 0, START), ((PERIOD + CLINIC) % 2, CLINIC % 2)])
def test_a_sequence_is_not_the_arm(treated, group):
    frame = table(treatment=treated * 1, group=group, period=PERIOD, sbp=NOISE[0]).drop(columns="arm")
    m = guessed(frame).settings.mapping
    assert (m.arm, m.time, m.outcome) == ("treatment", "period", "sbp")


def test_a_wedge_of_phases_and_totals_is_one_click_away_and_is_drawn():
    rows = table(quarter=[f"<Q{each}>" for each in PERIOD], phase=STAGE, seen_num=ROW % 9, seen_denom=20)
    frame = rows.assign(seen_denom=20 + ROW % 3).drop(columns="arm").drop_duplicates(["clinic", "quarter"])
    analysis = remedied(guessed(frame))
    m = analysis.settings.mapping
    assert (m.outcome, m.per, m.time, m.baseline) == ("seen_num", "seen_denom", "quarter", "<Q0>")
    assert analysis.rollout.compared == ("<Q1>", "<Q2>") and analysis.display.outcome_name == "seen"
    picture = rollout.picture(analysis)
    assert picture.count(palette.TREATED) == 1 + 8 * (3 + 2 + 1)  # the key, and each treated cell
    assert "&lt;Q1&gt;" in picture and "24 clusters over 4 periods" in rollout.description(analysis)


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("gha_bednet.csv", {"outcome": "outcome", "per": "follyr", "covariates": ("agemn", "agegp", "sex")}),
        ("hhn.xlsx", {"per": "smoking_screened_denom", "time": "quarter", "baseline": None}),
    ],
)
def test_public_trials_are_one_click_from_their_set_up(name, roles, reference):
    analysis = Analysis(Source(name, (reference / "trials" / name).read_bytes()), Settings())
    first_guess.guess(analysis)
    mended = remedied(analysis)
    assert {role: getattr(mended.settings.mapping, role) for role in roles} == roles
    # The practices that began first did differ at baseline, and no setting can mend that.
    assert {note.kind for note in mended.threats} <= {"unequal start"}
