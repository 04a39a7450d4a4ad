import numpy as np
from playwright.sync_api import expect

from tests.trials import small_trial


def test_ticking_in_a_wide_file_keeps_the_place_and_warns_of_a_later_column(visit, tmp_path):
    frame, noise = small_trial().rename(columns={"pain": "outcome"}), np.random.default_rng(0).normal
    frame = frame.assign(**{f"lab{n}x": noise(size=96).round(2) for n in range(60)})
    frame["credits"] = (noise(size=96) + 3 * (frame["arm"] == "Therapy")).round(2)
    frame.to_csv(tmp_path / "wide.csv", index=False)
    user = visit()
    user.open_trial(tmp_path / "wide.csv")
    user.sees("2 of 63 ticked. 61 columns left for you to judge")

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
    expect(user.main).to_contain_text("1 of 63 ticked")
