import io

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from crt_conformal.analysis.setup import saved
from crt_conformal.locations import APP_ROOT, PACKAGE
from crt_conformal.ui.workspace import Workspace
from tests.trials import analysis_of, small_trial

LATER = ["subgroups", "results", "patient", "new_clinic", "checks", "calculator", "report"]


def start(analysis=None):
    app = AppTest.from_file(str(PACKAGE / "ui" / "router.py"), default_timeout=60)
    app.session_state["workspace"] = current = Workspace(analysis)
    current.confirm()
    return app.run()


def go(app, screen):
    return app.switch_page(str(APP_ROOT / "pages" / f"{screen}.py")).run()


def words(app):
    kinds = (app.text, app.info, app.warning, app.error, app.caption)
    return " ".join(element.value for kind in kinds for element in kind)


def open_tab(app, name):
    """A test's run forgets the tab, so this goes before each one that needs it."""
    app.session_state["results tab"] = name
    return app


def upload(app, name, content):
    go(app, "data").file_uploader[-1].upload(name, content).run()
    return app


def csv_with_outcome():
    return small_trial().rename(columns={"pain": "pain_12m"}).to_csv(index=False).encode()


def button(app, label):
    return next(each for each in app.button if each.label.startswith(label))


def press(app, label):
    return button(app, label).click().run()


@pytest.fixture
def app():
    return start(analysis_of(small_trial()))


@pytest.mark.parametrize("screen", ["columns", *LATER])
def test_a_screen_opened_too_early_says_what_to_do_first(screen):
    assert "First open a trial file" in words(go(start(), screen))


def binary(frame):
    return frame.assign(pain=(frame["pain"] > 5).map({True: "yes", False: "no"}))


@pytest.mark.parametrize(
    ("frame", "mapping", "model"),
    [
        (binary(small_trial()), {}, {"method": "jackknife+"}),
        (small_trial(size=1), {}, {"method": "full"}),
        (small_trial(4), {"better": None}, {}),
        (small_trial(40), {"design": "observational"}, {}),
        (small_trial().round(0), {"outcome_type": "count"}, {"method": "full", "cluster_model": "means"}),
    ],
)
def test_every_screen_works_for_every_kind_of_trial(frame, mapping, model):
    analysis = analysis_of(frame, **mapping)
    analysis.change("model", **model)
    app = start(analysis)
    for screen in ["data", "columns", *LATER]:
        go(app, screen)
        assert not app.error and not app.exception, words(app)
    for tab in ("Outcomes", "Subgroups", "Sensitivity"):
        go(open_tab(app, tab), "results")
        assert not app.error and not app.exception, words(app)
    go(app, "report").session_state["workspace"].choices["part of the paper"] = "Text"
    assert "We applied the conformal causal inference" in words(app.run())


def test_one_alpha_serves_all_screens_and_refits_nothing(app):
    analysis = go(app, "results").session_state["workspace"].analysis
    model = analysis.model("cluster")
    assert "at least 90 times in 100, for a typical cluster" in words(app)
    app.slider(key="alpha").set_value(0.25).run()
    go(app, "patient").number_input(key="form number age").set_value(50)
    assert "hold at least 50 times in 100" in words(app.selectbox(key="form menu sex").select_index(0).run())
    assert "hold at least 75 times in 100" in words(app.radio(key="whose").set_value("trial").run())
    assert analysis.model("cluster") is model


def test_a_changed_mapping_or_file_leaves_no_results(app):
    app.session_state["workspace"].analysis.remap(covariates=("age",))
    assert "First confirm the columns" in words(go(app, "results"))
    assert "Of 24 cluster intervals" in words(press(go(app, "columns"), "Confirm"))
    upload(app, "more.csv", small_trial(30).to_csv(index=False).encode())
    assert "First confirm the columns" in words(go(app, "results"))
    assert "were kept from" in words(go(app, "columns"))
    assert app.session_state["workspace"].analysis.settings.mapping.covariates == ("age",)
    assert app.radio(key="better").value is None
    assert "Of 30 cluster intervals" in words(
        press(app.radio(key="better").set_value("lower").run(), "Confirm")
    )


def test_the_better_direction_must_be_answered():
    app = go(upload(start(), "trial.csv", csv_with_outcome()), "columns")
    assert [app.selectbox(key=role).value for role in ("cluster", "arm", "outcome", "treated")] == [
        "clinic",
        "arm",
        "pain_12m",
        "Therapy",
    ]
    assert button(app, "Confirm").disabled
    assert not button(app.radio(key="better").set_value("neither").run(), "Confirm").disabled


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("empty.csv", b""),
        ("cut.xlsx", b"PK\x03\x04"),
        ("cut.crtc", b"PK\x03\x04"),
        ("list.csv", b"a\n1\n2\n"),
    ],
)
def test_a_refused_file_keeps_the_open_analysis(app, name, content):
    assert "was not opened" in upload(app, name, content).error[0].value
    assert "Of 24 cluster intervals" in words(go(app, "results"))


def test_an_ambiguous_file_asks_and_missing_codes_can_be_declared():
    frame = small_trial().assign(
        age=lambda rows: rows["age"].mask(rows.index < 3, -99),
        pain=lambda rows: rows["pain"].map("{:.3f}".format).str.replace(".", ","),
    )
    app = upload(start(), "trial.txt", frame.to_csv(index=False, sep="\t").encode())
    assert "decimal mark" in app.error[0].value and "--" not in app.error[0].value
    app.selectbox(key="ambiguous").set_value(",").run().multiselect(key="reading missing").select("-99").run()
    read = app.session_state["workspace"].analysis.table.frame
    assert list(read["pain"]) == list(small_trial()["pain"]) and read["age"].isna().sum() == 3


def test_saved_settings_wait_for_their_data():
    analysis = analysis_of(small_trial())
    analysis.change("display", alpha=0.3)
    app = upload(start(), "settings.crtc", saved.save(analysis, with_data=False))
    assert "now upload the trial file" in words(app)
    upload(app, "trial.csv", analysis.source.content)
    assert "at least 70 times in 100" in words(press(go(app, "columns"), "Confirm"))


def test_a_subgroup_from_menus_is_shown_at_once(app):
    go(app, "subgroups").multiselect(key="builder columns").set_value(["age", "sex"]).run()
    app.number_input(key="builder age at least").set_value(40).run().number_input(
        key="builder age less than"
    ).set_value(70).run()
    app.multiselect(key="builder sex values").select("F").run().radio(key="builder joiner").set_value(
        " or "
    ).run()
    (subgroup,) = press(app, "Add this").session_state["workspace"].analysis.settings.subgroups
    assert subgroup.rule == "(age >= 40 and age < 70) or sex == 'F'"
    assert app.selectbox(key="subgroup").value == subgroup.name and "In the subgroup" in words(app)


def test_what_is_known_about_a_new_clinic_sets_the_floor():
    app = go(start(analysis_of(small_trial(60))), "new_clinic")
    app.file_uploader[0].upload(
        "new.csv", small_trial()[:4].drop(columns=["clinic", "arm"]).to_csv(index=False).encode()
    ).run()
    assert "at least 80 times in 100" in words(app) and "on both arms together" in words(app)
    assert "at least 90 times" in words(app.radio(key="new clinic assignment").set_value("fixed").run())
    assert "twice as wide" in words(app.radio(key="new clinic known").set_value(-1).run())
    app.radio(key="new clinic approach").set_value("nested").run().slider(key="new clinic gamma").set_value(
        0.3
    ).run()
    assert "at least 56 times in 100" in words(app)  # 0.6, less 0.7 / 18 for the sixteen outer clusters


def test_a_check_starts_when_asked_and_is_kept_after_leaving(app):
    current = go(app, "checks").session_state["workspace"]
    assert not current.analysis.checks
    app.button(key="run sensitivity").click().run()
    go(app, "results")
    for job in current.jobs:
        job.thread.join()
    assert "all 3 seeds agreed" in words(go(app, "checks"))


def test_an_unexpected_error_shows_no_traceback(app, monkeypatch):
    monkeypatch.setattr("crt_conformal.ui.answers.verdict.lines", lambda analysis: 1 / 0)
    go(app, "results")
    assert not app.exception and "Your analysis is kept" in words(app) and "division" not in words(app)


def test_looking_at_another_sheet_costs_no_settings():
    file = io.BytesIO()
    with pd.ExcelWriter(file) as book:
        small_trial().rename(columns={"pain": "pain_12m"}).to_excel(book, sheet_name="Pain", index=False)
        small_trial().add_suffix("2").to_excel(book, sheet_name="Other", index=False)
    app = upload(start(), "trial.xlsx", file.getvalue()).selectbox(key="ambiguous").set_value("Pain").run()
    go(app, "columns").radio(key="better").set_value("higher").run()
    for sheet in ("Other", "Pain"):
        go(app, "data").selectbox(key="reading sheet").set_value(sheet).run()
    assert go(app, "columns").radio(key="better").value == "higher"


def test_waiting_settings_give_way_to_an_analysis_opened_later():
    analysis = analysis_of(small_trial())
    app = upload(start(), "settings.crtc", saved.save(analysis, with_data=False))
    upload(app, "whole.crtc", saved.save(analysis))
    assert "now upload the trial file" not in words(go(app, "data"))


def test_an_ambiguous_new_clinic_asks(app):
    go(app, "new_clinic").file_uploader[0].upload(
        "new.txt", b"age\tsex\tpain\n51\tF\t5,125\n62\tM\t4,250\n"
    ).run()
    next(menu for menu in app.selectbox if menu.label == "Decimal mark").set_value(",").run()
    assert not app.error and "For the new cluster" in words(app)


def test_a_raised_alpha_is_explained(app):
    assert not go(app, "results").warning
    small = start(analysis_of(small_trial(8)))
    assert small.slider(key="alpha").value == 0.2
    for screen in ("results", "patient", "report"):
        assert "the least that gives intervals is 0.2" in go(small, screen).warning[0].value
