import io

import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis import saved
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Mapping, Settings, Steps
from crt_conformal.data.files import ReadOptions
from tests.trials import small_trial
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
    assert "8 columns left for you to judge" in words(app)
    assert set(covariates(press(app, "Tick those 8"))) == set(table.index) - {"mood_fu"}
    assert "left for you" not in words(app)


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
    assert not can_confirm(app.radio(key="better").set_value("lower").run())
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
    assert "If each row is a whole cluster" in words(app) and "divide the outcome by “tested”" in words(app)
    app.checkbox(key="rows_are_clusters").check().run().selectbox(key="per").set_value("tested").run()
    assert analysis(app).trial.sample.outcome.mean() == pytest.approx(np.mean(positive / (20 + positive)))
    assert analysis(app).trial.n_clusters == 24


def test_pairs_follow_the_cluster_until_the_user_says_otherwise():
    app = columns_screen(small_trial().assign(pair=np.arange(96) // 8))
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


def test_further_outcomes_and_arms_take_a_column_and_a_direction():
    arm = np.array(["Usual care", "Talk", "Walk"])[np.arange(96) // 4 % 3]
    app = columns_screen(small_trial().assign(arm=arm, falls=np.arange(96) % 3))
    app.selectbox(key="outcome").set_value("pain").run().radio(key="better").set_value("lower").run()
    assert not app.error and "Choose the treated arm" in words(app)
    assert app.selectbox(key="mapping.outcome_type").value == "continuous"
    next(each for each in app.button if "Compare every arm" in each.label).click().run()
    assert not can_confirm(app.multiselect(key="further outcomes").set_value(["falls"]).run())
    assert can_confirm(app.radio(key="better of further falls").set_value("lower").run())
    app.toggle(key="details of further falls").set_value(True).run()
    assert app.selectbox(key="mapping.outcome_type of further falls").value == "count"
    app.number_input(key="important of further falls").set_value(0.5).run()
    settings = analysis(app.radio(key="display.average").set_value("clusters").run()).settings
    assert (settings.further.outcomes[0].important, settings.display.average) == (0.5, "clusters")
    assert "4 comparisons in all" in words(app)


def test_the_stratum_is_an_input_only_while_it_is_named_as_one():
    app = columns_screen(small_trial().assign(stratum=np.arange(96) // 32))
    assert analysis(app).trial.stratum == "stratum" and app.multiselect(key="inputs").value == ["age", "sex"]
    app.multiselect(key="inputs").set_value(["age", "stratum"]).run()
    assert analysis(app).display.inputs == ("age", "stratum") and not app.error
    assert "stratum" not in covariates(app.multiselect(key="inputs").set_value(["age"]).run())
