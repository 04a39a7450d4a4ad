import pytest

from crt_conformal.analysis.analysis import Source
from crt_conformal.analysis.setup import saved
from tests.analysis.test_steps import CLINICS, PATIENTS, ROUNDS, TRIAL, workbook
from tests.trials import analysis_of
from tests.ui.test_screens import go, press, start, upload, words

NAMED_OUTCOME = PATIENTS.drop(columns="sex").rename(columns={"pain": "outcome"})


def csv(frame):
    return frame.to_csv(index=False).encode()


def opened(app):
    assert not app.exception
    return app.session_state["workspace"].analysis


def test_two_sheets_open_together_and_survive_a_change_of_reading():
    book = workbook(Clinics=CLINICS, Patients=NAMED_OUTCOME)
    app = press(upload(start(), "book.xlsx", book), "Open them together")
    assert opened(app).trial.clusters_by_arm == (12, 12)
    app.multiselect(key="reading missing").select("-99").run()
    assert opened(app).settings.reading.missing == ("-99",) and opened(app).trial.n_patients == 96


def test_a_round_is_kept_in_one_click_and_a_bad_rule_costs_nothing():
    app = press(upload(start(), "rounds.csv", csv(ROUNDS)), "Keep ` 2021")
    assert "96 of 192 rows kept" in words(app) and app.multiselect(key="rows values").value == ["2021"]
    app.text_input(key="rows text").input("year == 1999").run()
    assert "Not applied yet. No row meets" in words(app) and opened(app).settings.steps.rows == "year == 2021"
    assert len(opened(press(app, "Keep all rows")).prepared) == 192 and not app.error


def test_a_second_file_may_have_another_name_for_the_key():
    app = upload(start(), "patients.csv", csv(NAMED_OUTCOME))
    press(app, "The arm is in a second file")
    app.file_uploader[0].upload("sites.csv", csv(CLINICS.rename(columns={"clinic": "site"}))).run()
    app.multiselect(key="join keys").select("clinic").run()
    app.selectbox(key="join key clinic").select("site").run()
    assert opened(app).settings.steps.on == ("clinic=site",) and opened(app).trial.arm == "arm"
    assert opened(press(app, "Remove the second table")).source.joined is None


def test_a_settings_file_waits_for_the_second_file():
    analysis = analysis_of(PATIENTS)
    analysis.source = Source("p.csv", csv(PATIENTS), joined=Source("c.csv", csv(CLINICS)))
    analysis.change("steps", join="c.csv", on=("clinic",), rows="region == 1")
    app = upload(upload(start(), "s.crtc", saved.save(analysis, with_data=False)), "p.csv", csv(PATIENTS))
    assert "join a second file, “c.csv”" in words(app)
    app.file_uploader[0].upload("c.csv", csv(CLINICS)).run()
    assert opened(app).settings.mapping == analysis.settings.mapping and opened(app).trial.n_clusters == 12


@pytest.mark.parametrize(
    ("frame", "roles", "new_clusters"),
    [
        (TRIAL.assign(clinic=TRIAL.index // 8), {"cluster_within": "arm"}, 1),
        (TRIAL[::4].assign(n=20), {"rows_are_clusters": True, "per": "n"}, 2),
    ],
)
def test_a_new_clinic_is_read_as_the_trial_was(frame, roles, new_clusters):
    analysis = analysis_of(frame)
    analysis.remap(**roles)
    app = go(start(analysis), "new_clinic")
    app.file_uploader[0].upload("new.csv", csv(frame[:2].assign(clinic=99).drop(columns="arm"))).run()
    assert not app.error and not app.exception and "Not new" not in words(app)
    assert ("of 2 clusters" in words(app)) == (new_clusters == 2)
