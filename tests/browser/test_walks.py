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
    expect(user.sentence).to_contain_text(
        "helps on average. Mean PEGS at 12 months (scale 0 to 10) was 0.46 lower"
    )
    assert user.plot(0).bounding_box()["y"] < 500 and user.main.locator('[class*="st-key-lead"]').count() == 1
    user.sees("−0.70 (−1.1")
    user.move_alpha(10)
    user.sees("at least 80 times in 100, for a typical cluster")
    cluster = user.click_interval(chart=0, position=3)
    expect(user.about_one).to_contain_text(f"For {cluster.lower()},")
    patient = user.click_interval(chart=1, position=1)
    user.sees(f"For {patient.lower()}, PEGS at 12 months was")
    ends = re.search(r"anywhere from ([\d.]+) (\w+) to ([\d.]+) (\w+)", user.main.inner_text()).groups()
    lower, upper = sorted(float(size) * (-1 if way == "better" else 1) for size, way in (ends[:2], ends[2:]))
    user.go("Report")
    file = user.download("Patients (CSV)", tmp_path)
    row = pd.read_csv(file).set_index("patient").loc[int(patient.split()[1])]
    assert file.name.startswith("ppact_714-patients") and "estimate" not in row
    assert row["guarantee"] == 0.8 and 0 <= row["lower"] - lower < 0.1 and 0 <= upper - row["upper"] < 0.1


def test_a_long_sas_file_reaches_714_patients(visit, reference):
    user = visit()
    user.upload(reference / "trials" / "ppact_long.sas7bdat")
    user.sees("a row for each visit")
    user.press("Next: check the columns")
    user.choose("Outcome", "PEGS")
    user.sees("714 patients in 106 clusters")
    user.confirm()
    user.sees("Of 106 cluster intervals")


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
    gain, _, _, treated, control = map(int, re.findall(r"\d+(?!\d*%)", lead.text_content())[:5])
    counts = [user.main.locator(f".crt-dots .{each}").count() for each in ("both", "gain", "neither")]
    assert counts == [control, gain, 100 - treated]

    user.go("New clinic")
    columns = pd.read_csv(user.download("Template", tmp_path)).columns
    clinic = pd.read_csv(EXAMPLE).dropna().head(5)[columns]
    clinic.to_csv(tmp_path / "old.csv", index=False)
    clinic.assign(clinic="Lakeside").to_csv(tmp_path / "new.csv", index=False)
    user.upload(tmp_path / "old.csv")
    user.sees("Not new, but in the trial")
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
    first = user.about_one.text_content()
    user.main.get_by_role("tab", name="Table").click()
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
    expect(later.about_one).to_have_text(first)
    later.go("Report")
    assert later.download("Patients (CSV)", tmp_path).read_bytes() == table.read_bytes()
    with serving((*LAUNCHER, file)) as address:
        expect(visit(address).about_one).to_have_text(first)
