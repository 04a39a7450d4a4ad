import re

import pandas as pd
from playwright.sync_api import expect

from crt_conformal.locations import EXAMPLE
from tests.browser.driver import LAUNCHER, serving


def test_upload_confirm_move_alpha_click_a_cluster_and_read_a_patient(visit, reference, tmp_path):
    user = visit()
    user.open_trial(reference / "trials" / "ppact_714.csv")
    user.sees("714 patients in 106 clusters")
    user.confirm()
    expect(user.sentence).to_contain_text("Mean PEGS at 12 months (scale 0 to 10) was 0.46 lower")
    user.move_alpha(10)
    user.sees("80% intervals")
    cluster = user.click_interval(chart=0, position=3)
    expect(user.chosen).to_contain_text(f"{cluster}:")
    patient = user.click_interval(chart=1, position=1)
    user.sees(f"For {patient.lower()}, ")
    ends = re.findall(r"([\d.]+) (better|worse)", user.main.locator(".crt-ends").inner_text())
    lower, upper = sorted(float(size) * (-1 if way == "better" else 1) for size, way in ends)
    user.go("Report")
    file = user.download("Patients (CSV)", tmp_path)
    row = pd.read_csv(file).set_index("patient").loc[int(patient.split()[1])]
    assert file.name.startswith("ppact_714-patients") and "estimate" not in row
    assert row["guarantee"] == 0.8 and 0 <= row["lower"] - lower < 0.1 and 0 <= upper - row["upper"] < 0.1


def test_a_long_sas_file_reaches_714_patients(visit, reference):
    user = visit()
    user.upload(reference / "trials" / "ppact_long.sas7bdat")
    user.choose("Outcome", "PEGS")
    user.sees("714 patients in 106 clusters")
    user.confirm()
    user.sees("106 clusters, in order of estimate")


def test_a_new_patient_and_a_new_clinic(visit, tmp_path):
    user = visit()
    user.open_example()
    user.go("Patient")
    user.type("Pain before treatment (0 to 10)", "7")
    user.type("Age (years)", "101")
    user.choose("Sex", "F")
    lead = user.main.locator(".crt-lead")
    expect(lead).to_contain_text("more in 100")
    user.tick("How sure is this?")
    for words in ("outside the trial's range", "about 80 times in 100"):
        user.sees(words)
    assert lead.bounding_box()["y"] + lead.bounding_box()["height"] < 768
    treated, control, gain = map(int, re.findall(r"(?:about|and) (\d+)", lead.text_content())[:3])
    counts = [user.main.locator(f".crt-dots .{each}").count() for each in ("both", "gain", "neither")]
    assert counts == [control, gain, 100 - treated]

    user.go("New clinic")
    columns = pd.read_csv(user.download("Template", tmp_path)).columns
    clinic = pd.read_csv(EXAMPLE).dropna().head(5)[columns]
    clinic.to_csv(tmp_path / "old.csv", index=False)
    clinic.assign(clinic="Lakeside").to_csv(tmp_path / "new.csv", index=False)
    user.upload(tmp_path / "old.csv")
    user.sees("Not new, but in the trial")
    user.tick("old.csv")
    user.upload(tmp_path / "new.csv")
    expect(user.about_one).to_contain_text("For Lakeside, mean pain at 12 months")
    user.tick("Numbers and downloads")
    user.sees("Of 5 patient intervals")

    user.tick("Type it in")
    for x, value in ((270, "6.5"), (480, "7")):
        user.click_cell(x, 52)
        user.page.keyboard.press("Enter")
        user.page.locator(".gdg-input").fill(value)
        user.page.keyboard.press("Enter")
    expect(user.about_one).to_contain_text("For the new cluster")
    user.sees("“depression”, “setting” and “sex”)")  # the last cell has arrived, and is no longer missing
    user.tick("The treatment or the outcome is not known")
    user.sees("twice as wide")
    user.tick("Now on Usual care")
    user.go("Results")
    user.go("New clinic")
    user.choose("One patient's answer", "Patient no. 1")
    user.tick("This patient's values")
    user.sees("Pain before treatment (0 to 10): 7")
    user.sees("6.5 points")


def test_search_the_table_then_refresh_save_and_reopen(visit, tmp_path):
    user = visit()
    user.open_example()
    user.move_alpha(5)
    first = user.chosen.text_content()
    user.tick("Table")
    user.type("Search", "clinic 37")
    user.click_cell(60, 52)
    expect(user.about_one).to_contain_text("For Clinic 37,")
    chosen = user.about_one.text_content()
    user.page.reload()
    expect(user.about_one).to_have_text(chosen)

    user.go("Report")
    table, file = user.download("Patients (CSV)", tmp_path), user.download("Analysis, with data", tmp_path)
    later = visit()
    later.upload(file)
    expect(later.chosen).to_have_text(first)
    later.go("Report")
    assert later.download("Patients (CSV)", tmp_path).read_bytes() == table.read_bytes()
    with serving((*LAUNCHER, file)) as address:
        expect(visit(address).chosen).to_have_text(first)
