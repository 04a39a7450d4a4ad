import io

import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.settings import Mapping, OutcomeSettings, Settings, Steps
from crt_conformal.analysis.setup import first_guess, saved
from crt_conformal.data.files import ReadOptions
from tests.trials import analysis_of, small_trial
from tests.ui.test_screens import go, press, start, upload, words

NOISE = np.random.default_rng(5).normal(size=(12, 96)).round(2)


def columns_screen(frame):
    return go(upload(start(), "trial.csv", frame.to_csv(index=False).encode()), "columns")


def analysis(app):
    return app.session_state["workspace"].analysis


def covariates(app):
    return analysis(app).settings.mapping.covariates


def can_confirm(app):
    return not next(button for button in app.button if button.label.startswith("Confirm")).disabled


def folds(app):
    return " ".join(each.label for each in app.expander)


def tick(app, search, label="Tick shown"):
    return press(app.text_input(key="covariate search").set_value(search).run(), label)


@pytest.fixture
def wide():
    names = ["bl_mood", "mood_fu", "sleep", *(f"lab{letter}" for letter in "ABCDEFG")]
    return small_trial().assign(**dict(zip(names, NOISE, strict=False)))


def test_each_column_has_its_reason_and_the_undecided_are_one_click_away(wide):
    app = columns_screen(wide).selectbox(key="outcome").set_value("pain").run()
    table = app.dataframe[0].value.set_index("Column")
    assert list(table.index[table["Use"]]) == ["age", "sex", "bl_mood"] == list(covariates(app))
    assert table.loc["mood_fu", "Why"] == "Its name says after randomization"
    assert "Covariates: ` age, sex and bl_mood `. 8 columns left for you to judge" in folds(app)
    assert set(covariates(press(app, "Tick those 8"))) == set(table.index) - {"mood_fu"}
    assert "left for you" not in folds(app)


def test_the_order_of_clicks_does_not_matter(wide):
    def outcome(name):
        return lambda app: app.selectbox(key="outcome").set_value(name).run()

    def clicks(app):
        tick(tick(app, "sleep"), "age", "Untick shown")

    orders = [(clicks, outcome("sleep"), outcome("age"), outcome("pain")), (outcome("pain"), clicks)]
    for order in orders:
        app = columns_screen(wide)
        for step in order:
            step(app)
        assert covariates(app) == ("sex", "bl_mood", "sleep")


def test_the_event_of_a_one_two_outcome_must_be_named():
    app = columns_screen(small_trial().assign(pain=lambda t: 1 + (t["pain"] > 5)))
    app.selectbox(key="outcome").set_value("pain").run()
    assert not can_confirm(app) and "First say which value is the event" in words(app)
    app.radio(key="which event").set_value("1").run().radio(key="better").set_value("lower").run()
    trial = analysis(app).trial
    assert can_confirm(app) and trial.sample.outcome.sum() == (small_trial()["pain"] <= 5).sum()
    assert analysis(app.radio(key="which event").set_value("").run()).trial.scale.kind == "continuous"


def test_groups_within_schools_are_offered_and_never_assumed():
    row = np.arange(96)
    app = columns_screen(pd.DataFrame({"school": row // 4, "arm": row // 2 % 2, "outcome": NOISE[0]}))
    assert app.error and not can_confirm(app)
    trial = analysis(press(app, "Whole groups were randomized")).trial
    assert (trial.n_clusters, trial.pair) == (48, "school") and not app.warning


def test_rows_as_clusters_and_a_total_are_offered_and_never_assumed():
    positive = np.arange(24) % 7
    app = columns_screen(
        pd.DataFrame({"arm": np.arange(24) % 2, "positive": positive, "tested": 20 + positive})
    )
    assert "If each row is a whole cluster" in words(app) and analysis(app).settings.mapping.per is None
    press(app.checkbox(key="rows_are_clusters").check().run(), "Divide by ` tested")
    assert analysis(app).trial.sample.outcome.mean() == pytest.approx(np.mean(positive / (20 + positive)))
    assert analysis(app).trial.n_clusters == 24


def test_pairs_follow_the_cluster_until_the_user_says_otherwise():
    app = columns_screen(small_trial().assign(pair=np.arange(96) // 8))
    app.selectbox(key="outcome").set_value("pain").run()
    for cluster, pair in ((None, None), ("clinic", "pair")):
        assert app.selectbox(key="cluster").set_value(cluster).run().selectbox(key="pair").value == pair
    app.selectbox(key="pair").set_value(None).run()
    assert analysis(app).trial.pair is None and "pair" not in covariates(app)


def test_saved_settings_fit_a_file_whose_arm_is_on_another_sheet():
    frame, file = small_trial(), io.BytesIO()
    with pd.ExcelWriter(file) as book:
        frame.drop(columns="arm").to_excel(book, sheet_name="Patients", index=False)
        frame[["clinic", "arm"]].drop_duplicates().to_excel(book, sheet_name="Clinics", index=False)
    mapping, steps = Mapping("clinic", "arm", "pain", ("sex",)), Steps(join_sheet="Clinics", on=("clinic",))
    source = Source("trial.xlsx", file.getvalue())
    earlier = Analysis(source, Settings(ReadOptions("Patients"), mapping, steps=steps))
    app = upload(start(), "settings.crtc", saved.save(earlier, with_data=False))
    assert analysis(upload(app, source.name, source.content)).trial.covariates == ("sex",)


def test_a_bulk_tick_leaves_out_a_threat_and_its_remedy_is_one_click(wide):
    frame = wide.assign(sleep=(2 * wide["pain"]).round(1))
    app = press(columns_screen(frame).selectbox(key="outcome").set_value("pain").run(), "Tick those 8")
    assert "sleep" not in covariates(app) and "labA" in covariates(app) and not analysis(app).threats
    assert "column that would: “sleep”" in words(app)
    assert analysis(tick(app, "sleep")).threats
    app = next(each for each in app.button if "Leave out “sleep”" in each.label).click().run()
    assert "sleep" not in covariates(app) and "labA" in covariates(app) and not app.warning


def three_arms():
    arm = np.array(["Usual care", "Talk", "Walk"])[np.arange(96) // 4 % 3]
    app = columns_screen(small_trial().assign(arm=arm, falls=np.arange(96) % 3))
    return app.selectbox(key="outcome").set_value("pain").run().radio(key="better").set_value("lower").run()


def test_comparing_every_arm_asks_which_is_the_primary():
    app = three_arms()
    assert not app.error and "First choose the treated arm" in words(app)
    press(app, "` Compare every arm")
    assert analysis(app).settings.mapping.treated is None and not can_confirm(app)
    assert "First choose the primary treated arm" in words(app)
    assert can_confirm(app.selectbox(key="treated").set_value("Walk").run())
    assert [each.treated for each in comparisons(analysis(app))] == ["Walk", "Talk"]


def test_a_further_outcome_takes_a_column_and_a_direction_and_can_become_the_primary():
    app = three_arms().selectbox(key="treated").set_value("Walk").run()
    assert not can_confirm(app.selectbox(key="add outcome").set_value("falls").run())
    assert "First say which direction of ` falls ` is better" in words(app)
    assert can_confirm(app.radio(key="better of further falls").set_value("neither").run())
    app.button(key="details of further falls").click().run()
    assert app.selectbox(key="mapping.outcome_type of further falls").value == "count"
    pain, falls = analysis(app).settings.outcomes
    assert analysis(press(app, "Make it the primary")).settings.outcomes == (falls, pain)
    assert can_confirm(app) and app.radio(key="better").value == "neither" and "2 comparisons" in words(app)
    assert analysis(app.selectbox(key="further outcome pain").set_value(None).run()).settings.outcomes == (
        falls,
    )


def test_swapping_the_arms_shows_no_error_and_keeps_their_names():
    app = go(start(first_guess.example()), "columns")
    app.selectbox(key="control").set_value("Pain programme").run()
    assert not app.error and app.selectbox(key="treated").value == "Usual care"
    assert "50 clusters on usual care and 50 on the programme" in words(app)


def deaths():
    time = np.random.default_rng(1).exponential(3, 96).round(2) + 0.01
    return small_trial().drop(columns="pain").assign(died=(time < 2) * 1, years=np.minimum(time, 2))


def test_an_event_gets_the_suggested_horizon_in_sight_and_can_do_without():
    app = columns_screen(deaths()).selectbox(key="outcome").set_value("died").run()
    app.button(key="details").click().run().selectbox(key="per").set_value("years").run()
    horizon = analysis(app).settings.display.horizon
    assert 0 < horizon <= 2 and app.number_input(key="horizon").value == horizon
    assert "The chance of the event by then gives the verdict" in words(app)
    assert "beyond one arm's follow-up" in words(app.number_input(key="horizon").set_value(9.0).run())
    app.number_input(key="horizon").set_value(None).run().selectbox(key="treated").set_value(
        "Usual care"
    ).run()
    assert analysis(app).settings.display.horizon is None and "the rate gives the verdict" in words(app)


def test_a_saved_analysis_is_not_changed_by_a_look_at_its_columns():
    mapping = Mapping("clinic", "arm", "died", per="years")
    earlier = Analysis(Source("trial.csv", deaths().to_csv(index=False).encode()), Settings(mapping=mapping))
    app = go(upload(start(), "trial.crtc", saved.save(earlier)), "columns")
    assert analysis(app).settings.outcomes == earlier.settings.outcomes and can_confirm(app)


def test_another_file_with_the_same_headings_is_asked_for_every_direction():
    whole = analysis_of(small_trial().assign(sleep=NOISE[0]))
    whole.change("further", outcomes=(OutcomeSettings("sleep", "higher"),))
    app = upload(start(whole), "other.csv", small_trial().assign(sleep=NOISE[1]).to_csv(index=False).encode())
    assert [(each.outcome, each.better) for each in analysis(app).settings.outcomes] == [
        ("pain", None),
        ("sleep", None),
    ]


@pytest.mark.parametrize("has_lost", [False, True])
def test_the_prespecified_analysis_offers_only_what_applies(has_lost):
    frame = small_trial()
    app = go(
        start(analysis_of(frame.assign(pain=frame["pain"].mask(has_lost & (frame.index < 3))))), "columns"
    )
    assert len(app.radio(key="display.average").options) == (3 if has_lost else 2)  # sizes then differ
    keys = {each.key for each in app.radio}
    assert ("display.lost" in keys) == has_lost and "display.within_periods" not in keys
    app.radio(key="display.average").set_value("mixed").run()
    assert analysis(app).settings.display.average == "mixed"
    assert "Prespecified analysis: mixed model" in folds(app)


def test_an_outcome_that_was_replaced_on_another_screen_comes_back_whole():
    app = go(start(first_guess.example()), "data")
    before = analysis(app).settings.outcomes
    first_guess.change_roles(analysis(app), False, outcome="bmi")
    go(app, "columns").selectbox(key="outcome").set_value("pain_12m").run()
    assert analysis(app).settings.outcomes == before
