import io

import pandas as pd
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.trials import HOSTILE, hostile_trial, small_trial


def test_two_users_never_see_each_others_data_or_downloads(visit, tmp_path):
    users = {name: visit() for name in ("Alder", "Birch")}
    for name, user in users.items():
        # The same file name, size and shape, so that only the content tells them apart.
        path = tmp_path / "trial.csv"
        frame = small_trial().rename(columns={"pain": "outcome"})
        frame.replace({"clinic": {"Site": name}}, regex=True).to_csv(path, index=False)
        user.open_trial(path)
        user.confirm()
    for name, user in users.items():
        user.page.reload()
        expect(user.chosen).to_contain_text(name)
        user.go("Report")
    files = {name: user.download("Clusters (CSV)", tmp_path) for name, user in users.items()}
    assert len(set(files.values())) == 2
    for name, file in files.items():
        assert pd.read_csv(file)["cluster"].str.startswith(name).all()
    visit(path="results").sees("First open a trial file")


def test_users_text_stays_text(visit, tmp_path):
    hostile_trial().to_csv(tmp_path / "_a_ [b](c).csv", index=False)
    user = visit(size=(820, 1180), color_scheme="dark")

    def is_plain():
        assert user.main.locator("img, u, i, em, .katex, a[href*='127.0.0.1:9/']").count() == 0
        assert user.main.evaluate("main => main.scrollWidth <= main.clientWidth")

    user.upload(tmp_path / "_a_ [b](c).csv")
    user.choose("Cluster", HOSTILE["clinic"])
    user.choose("Outcome", HOSTILE["pain"])
    user.sees("12 clusters on <u>T</u> _a_")
    is_plain()
    user.confirm()
    expect(user.page.get_by_test_id("stSidebar")).to_contain_text("File: _a_ [b](c).csv")
    assert user.click_interval(chart=0, position=2).startswith("<i>%{y}</i>*")
    for words in ("<i>%{y}</i>*", HOSTILE["pain"].split()[0], "with <u>T</u> _a_"):
        expect(user.figure).to_contain_text(words)
    is_plain()
    user.tick("Table")
    expect(user.about_one).to_contain_text(f"mean {HOSTILE['pain']} could")
    page = PdfReader(io.BytesIO(user.download("One page", tmp_path).read_bytes())).pages[0]
    assert "<i>%{y}</i>*" in page.extract_text()

    user.go("Patient")
    label = HOSTILE["age"]
    user.go("Calculator")
    user.tick("What the form asks")
    user.type("Label for sex", label)
    user.go("Patient")
    user.sees(f"Enter “{label}”")
    user.choose(label, "F")
    for words in (HOSTILE["pain"], "with <u>T</u> _a_"):
        user.sees(words)
    user.choose("The trial's treatment so far", "Had <u>T</u> _a_, outcome known")
    is_plain()


def test_on_a_phone_no_text_is_covered_or_cut(visit):
    user = visit(size=(390, 800))
    user.open_example()
    header, title = user.page.get_by_test_id("stHeader"), user.main.locator("h1")
    assert header.bounding_box()["height"] <= title.bounding_box()["y"]
    assert header.evaluate("header => getComputedStyle(header).backgroundColor") == "rgb(253, 253, 252)"
    assert user.main.evaluate("main => main.scrollWidth <= main.clientWidth")
    titles = [each.bounding_box() for each in user.figure.locator(".annotation-text:has(tspan)").all()]
    assert len(titles) == 2 and titles[0]["x"] + titles[0]["width"] < titles[1]["x"]
