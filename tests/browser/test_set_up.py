import numpy as np
from playwright.sync_api import expect

from tests.trials import small_trial

COUNT_CLICKS = "window.clicks = 0; addEventListener('pointerdown', () => window.clicks++, true)"


def confirm_button(user):
    return user.main.get_by_role("button", name="Confirm and see results")


def is_in_sight(locator):
    """Whether it lies wholly within a laptop's window, with nothing on top of it."""
    return locator.evaluate(
        """element => {
            const box = element.getBoundingClientRect();
            const top = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
            return box.top >= 0 && box.bottom <= 768 && element.contains(top);
        }"""
    )


def scrolls(user):
    return user.main.evaluate("element => element.scrollHeight > element.clientHeight")


def clicks(user):
    """The clicks since the last call."""
    return user.page.evaluate("() => { const count = window.clicks; window.clicks = 0; return count; }")


def test_a_result_takes_three_clicks_and_another_outcome_or_subgroup_four(visit, tmp_path):
    frame = small_trial().rename(columns={"pain": "outcome"}).assign(falls=np.arange(96) % 3)
    frame.to_csv(tmp_path / "trial.csv", index=False)
    user = visit()
    user.sees("Your trial")
    assert len(user.main.inner_text().split()) <= 106
    user.page.evaluate(COUNT_CLICKS)

    user.open_trial(tmp_path / "trial.csv")
    reason = user.main.get_by_text("First say which direction is better.")
    expect(confirm_button(user)).to_be_disabled()
    assert is_in_sight(confirm_button(user)) and is_in_sight(reason) and not scrolls(user)
    assert abs(reason.bounding_box()["y"] - confirm_button(user).bounding_box()["y"]) < 20
    user.confirm()
    assert 1 + clicks(user) == 3  # the upload is the first

    user.open_tab("Outcomes")
    user.choose("Add an outcome", "falls")
    user.press("Lower is better")
    expect(user.main.get_by_role("tabpanel").get_by_role("table")).to_contain_text("Falls")
    assert clicks(user) == 4

    user.go("Subgroups")
    user.choose("New subgroup by", "sex")
    user.press("sex: F")
    expect(user.main.locator("h1")).to_have_text("Results")
    user.sees("sex: F")
    assert clicks(user) == 4


def test_an_answer_outlasts_a_change_in_the_words_of_its_options(visit, tmp_path):
    time = np.random.default_rng(1).exponential(3, 96).round(2) + 0.01
    frame = small_trial().drop(columns="pain").assign(outcome=(time < 2) * 1, years=np.minimum(time, 2))
    frame.to_csv(tmp_path / "trial.csv", index=False)
    user = visit()
    user.open_trial(tmp_path / "trial.csv")
    user.tick("Lower is better (no)")
    user.press("with its follow-up time")
    user.type("Horizon, in years", "1")
    expect(user.main.get_by_role("radio", name="Lower is better (fewer events)")).to_be_checked()
    expect(confirm_button(user)).to_be_enabled()


def test_confirm_stays_in_sight_when_everything_is_unfolded(visit):
    user = visit()
    user.open_example()
    user.go("Columns")
    assert not scrolls(user)
    for fold in ("Advanced", "More roles", "Who is analysed", "Covariates:"):
        user.tick(fold)
    user.main.evaluate("element => element.scrollTop = 0")
    assert scrolls(user) and is_in_sight(confirm_button(user))


def test_ticking_in_a_wide_file_keeps_the_place_and_warns_of_a_later_column(visit, tmp_path):
    frame, noise = small_trial().rename(columns={"pain": "outcome"}), np.random.default_rng(0).normal
    frame = frame.assign(**{f"lab{n}x": noise(size=96).round(2) for n in range(60)})
    frame["credits"] = (noise(size=96) + 3 * (frame["arm"] == "Therapy")).round(2)
    frame.to_csv(tmp_path / "wide.csv", index=False)
    user = visit()
    user.open_trial(tmp_path / "wide.csv")
    user.sees("Covariates: age and sex. 61 columns left for you to judge")
    user.tick("Covariates:")

    table = user.main.locator(".dvn-scroller").first
    table.scroll_into_view_if_needed()
    table.evaluate("element => element.scrollTop = 600")
    for ticked, y in ((3, 80), (4, 110), (3, 80)):
        user.click_cell(32, y)
        user.sees(f"{ticked} of 63 ticked")
    assert table.evaluate("element => element.scrollTop") == 600

    user.press("Untick shown")
    user.sees("0 of 63 ticked")
    search = user.main.get_by_placeholder("Search names and labels")
    search.fill("cred")
    search.press("Enter")
    user.click_cell(32, 50)
    user.sees("“credits” differs between the arms far beyond chance")
    user.page.reload()
    expect(user.main).to_contain_text("Covariates: credits")
