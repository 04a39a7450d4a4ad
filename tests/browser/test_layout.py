"""Where the figure and a patient's interval lie on a laptop's screen, and that they can be used there."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Further, OutcomeSettings, Settings
from crt_conformal.analysis.setup import first_guess, saved
from tests.trials import analysis_of, small_trial

HEIGHT = 768
MOST_WORDS = 135  # numbers count, but not the ticks of the figure's axis
REAL_TRIALS = {
    "ppact_long.sas7bdat": (
        {"outcome": "PEGS", "better": "lower"},
        ("RM_SCORE", "Qavg_daily", "Qbenzo_flag"),
    ),
    "washb.csv": ({"outcome": "laz", "treated": "Nutrition", "control": "Control", "better": "higher"}, ()),
    "mkv.dta": ({"outcome": "know", "better": "higher"}, ()),
}


def bottom(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"]


def length(user, panel, position):
    return user.intervals(panel).nth(position).bounding_box()["height"]


def assert_results_fit(user):
    box = user.figure.bounding_box()
    assert bottom(user.sentence) < box["y"] < 280 and box["height"] > 400
    assert bottom(user.main.get_by_role("button", name="How to read this")) < HEIGHT
    assert user.main.evaluate("main => main.scrollHeight <= main.clientHeight")
    assert user.intervals(0).count() > 1 and user.intervals(1).count() > 1
    words = [each for each in user.main.inner_text().split() if any(map(str.isalnum, each))]
    assert len(words) - user.figure.locator(".ytick").count() <= MOST_WORDS


def open_saved(user, analysis, folder):
    (folder / "trial.crtc").write_bytes(saved.save(analysis))
    user.upload(folder / "trial.crtc")
    user.sees_results()
    return user


def test_the_examples_figure_and_a_patients_interval_are_in_sight_and_alpha_moves_them(visit):
    user = visit()
    user.open_example()
    assert_results_fit(user)
    expect(user.sentence).to_contain_text("harm")
    before = [length(user, 0, 50), length(user, 1, 1)]
    user.move_alpha(10)
    user.sees("80% intervals")
    assert length(user, 0, 50) < 0.9 * before[0] and length(user, 1, 1) < 0.9 * before[1]

    patient = user.click_interval(chart=1, position=1)
    user.sees(f"For {patient}, ")
    assert bottom(user.main.locator(".crt-interval")) < HEIGHT

    user.tick("A new patient")
    user.type("Pain before treatment (0 to 10)", "7")
    user.type("Age (years)", "68")
    user.choose("Sex", "F")
    for part in (".st-key-form [data-testid='stSelectbox']", ".crt-lead", ".crt-dots", ".crt-interval"):
        assert bottom(user.main.locator(part).last) < HEIGHT
    before = user.main.locator(".crt-bar").bounding_box()["width"]
    user.move_alpha(-10)
    assert user.main.locator(".crt-bar").bounding_box()["width"] > 1.1 * before


@pytest.mark.parametrize("name", REAL_TRIALS)
def test_a_real_trials_results_fit_the_screen(visit, reference, tmp_path, name):
    roles, further = REAL_TRIALS[name]
    analysis = Analysis(Source(name, (reference / "trials" / name).read_bytes()), Settings())
    first_guess.guess(analysis)
    first_guess.change_roles(analysis, True, **roles)
    analysis.change("model", learner="linear")
    outcomes = tuple(OutcomeSettings(each, "lower") for each in further)
    analysis.settings = replace(analysis.settings, further=Further(outcomes))
    assert_results_fit(open_saved(visit(), analysis, tmp_path))


def test_a_thousand_clusters_serve_the_mouse_the_keyboard_and_a_dark_page(visit, axe, tmp_path):
    user = open_saved(visit(color_scheme="dark"), analysis_of(small_trial(1000, size=2)), tmp_path)
    assert user.intervals(0).count() == 1000
    assert user.chosen.evaluate("text => getComputedStyle(text).fill") == "rgb(228, 234, 238)"

    box = user.figure.locator(".nsewdrag").first.bounding_box()
    user.page.mouse.move(box["x"] + 5, box["y"] + box["height"] / 2)
    user.page.mouse.down()
    user.page.mouse.move(box["x"] + 45, box["y"] + box["height"] / 2, steps=4)
    user.page.mouse.up()
    user.settle()
    zoomed = user.figure.evaluate("plot => plot.layout.xaxis.range")
    assert zoomed[1] - zoomed[0] < 100
    cluster = user.click_interval(chart=0, position=30)
    expect(user.chosen).to_contain_text(f"{cluster}:")
    assert user.figure.evaluate("plot => plot.layout.xaxis.range") == zoomed
    user.press("Autoscale")
    assert user.figure.evaluate("plot => plot.layout.xaxis.range") == pytest.approx([-10.5, 1009.5])
    assert user.download("Download plot", tmp_path).read_bytes().startswith(b"\x89PNG")

    user.page.mouse.move(0, 0)
    clusters, patients = user.main.get_by_role("slider").all()
    clusters.press("ArrowRight")
    name, span = clusters.get_attribute("aria-valuetext").split(": ")
    assert clusters.get_attribute("aria-valuenow") == "32"
    expect(user.figure.locator(".hovertext")).to_contain_text(span)
    clusters.press("Enter")
    expect(user.chosen).to_have_text(f"{name}: {span}")
    expect(clusters).to_be_focused()
    user.page.evaluate(axe)
    found = user.page.evaluate("axe.run('.crt-figure')")
    assert [each["id"] for each in found["violations"]] == [] and found["passes"]

    patients.press("End")
    patient = patients.get_attribute("aria-valuetext").split(": ")[0]
    patients.press("Enter")
    user.sees(f"For {patient}, ")
