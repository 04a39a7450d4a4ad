"""The calculator, opened from a file with the network off, against the app's own answers."""

import io
from dataclasses import asdict

import numpy as np
import pandas as pd
import pypdf
import pytest
from playwright.sync_api import expect

from crt_conformal.analysis.patient import answers, calculator
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.inputs import BEYOND, FAR, FRACTION, IMPOSSIBLE
from crt_conformal.analysis.settings import InputWords
from crt_conformal.conformal.guarantee import UNKNOWN
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.page import MOST_BYTES, calculator_page
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.patient import patient_words
from crt_conformal.present.patient.patient_card import Card
from tests.present.calculator_trials import (
    WORDS,
    analysis_of,
    censored,
    competing,
    pain,
    several,
    table,
    with_threats,
)

ALPHAS = (0.01, 0.05, 0.1, 0.17, 0.3, 0.5)
TRIALS = {
    "continuous": pain,
    "yes or no": lambda: analysis_of(table(), "healed", better="higher"),
    "no event, in words": lambda: analysis_of(table(), "healed", display={"good_name": "an open wound"}),
    "count": lambda: analysis_of(table(), "falls", outcome_type="count"),
    "six outcomes, two arms": several,
    "rare and censored": lambda: censored(display={"outcome_name": "deaths"}),
    "competing, and a harm that nobody had": competing,
    "a rate": lambda: analysis_of(table().assign(years=np.arange(240) % 3 + 40), "falls", per="years"),
    "a share": lambda: analysis_of(table().assign(of=40), "falls", per="of", display={"important": 0.02}),
    "too small": lambda: pain(table(clusters=8), display={"alpha": 0.1}),
    "thousands, no chances": lambda: analysis_of(table(clusters=90, size=4), "cost", better=None),
    "pairs, a score as a menu": lambda: analysis_of(
        table(clusters=40).assign(
            pair=np.arange(400) // 20,
            pain_0=lambda frame: frame["pain_0"] // 2,
            pain_12m=lambda frame: (frame["pain_12m"] / 2).round(),
        ),
        pair="pair",
        better="higher",
        display={
            "good": ">= pain_0",
            "input_words": (InputWords("pain_0", choices="1 = Mild; 2 = Fair; 3 = Bad; 4 = Worst"),),
        },
    ),
}
# Each patient comes with Python's card, which is drawn beside the page's own as the app would draw it.
ASK = """patients => patients.map(([fields, apps]) => {
    const one = id => document.getElementById(id);
    for (const [id, value] of Object.entries(fields)) one(id).value = value;
    one("alpha").dispatchEvent(new Event("input", {bubbles: true}));
    const texts = query => [...document.querySelectorAll(query)].map(each => each.textContent);
    return {
        warnings: texts("#warnings li, #cautions li"),
        card: one("card").innerHTML,
        apps: cardElement(apps).outerHTML,
        folded: texts("#how-sure p"),
    };
})"""


@pytest.fixture
def open_page(browser, tmp_path):
    """No page may ask for anything but itself, or log an error."""
    contexts, requests, errors, path = [], [], [], tmp_path / "calculator.html"

    def opened(content, **options):
        path.write_bytes(content)
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        return page

    yield opened
    for context in contexts:
        context.close()
    assert set(requests) == ({path.as_uri()} if contexts else set()) and errors == []


@pytest.fixture(scope="module")
def made():
    analysis = pain(display=WORDS)
    return analysis, calculator_page(analysis)


def draw(random, asked):
    """A value that is answered, and what is typed or chosen for it. Some lie beyond the trial."""
    if asked.choices:
        place = int(random.integers(len(asked.choices)))
        return list(asked.choices)[place], str(place)
    low, high = asked.seen
    while True:
        value = random.uniform(low - (high - low) / 8, high + (high - low) / 8)
        value = float(round(value, 0 if asked.whole else int(random.integers(3))))
        if asked.fault(value) in (None, BEYOND):
            return value, str(value)


def apps_answer(whole, lead, values, known, assignment):
    answer = Answer.for_form(lead, values, known, assignment, whole)
    card = Card.of(answer)
    own = answer.own.warnings * card.has_guarantee
    return {
        "warnings": [*guidance.standing_warnings(lead), *answer.cautions, *own],
        "card": asdict(card),
        "folded": [*card.how_sure, *card.about_alpha],
    }


def compare(whole, page, patients):
    """The page's answers for seeded patients, after checking that each is the app's, element by element."""
    random, steps, asked, wanted = np.random.default_rng(7), calculator.alphas(whole), [], []
    for alpha in np.repeat(ALPHAS, patients // len(ALPHAS)).tolist():
        whole.change("display", alpha=alpha)
        consultation = Consultation.of(whole)
        drawn = {each.column: draw(random, each) for each in calculator.inputs(whole)}
        drawn |= {column: (None, "") for column in sorted(consultation.optional) if random.random() < 0.3}
        outcome, typed = draw(random, consultation.outcome)
        arm = "" if whole.trial.is_censored else ("", "", 0, 1)[random.integers(4)]
        how, treatment = (
            str(random.choice(list(guidance.ASSIGNMENTS))),
            random.integers(len(consultation.arms)),
        )
        fields = {f"input-{place}": text for place, (_, text) in enumerate(drawn.values())}
        fields |= {"outcome": typed, "assignment": how, "alpha": steps.index(alpha)}
        asked.append(fields | {"arm": arm, "treatment": int(treatment)})
        values = {column: value for column, (value, _) in drawn.items() if value is not None}
        situation = (None, UNKNOWN) if arm == "" else ((arm, outcome), how)
        wanted.append(apps_answer(whole, consultation.arms[treatment][0], values, *situation))
    found = page.evaluate(ASK, [[fields, want["card"]] for fields, want in zip(asked, wanted, strict=True)])
    for question, got, want in zip(asked, found, wanted, strict=True):
        assert got == want | dict.fromkeys(("card", "apps"), got["apps"]), question
    return found


@pytest.mark.parametrize("name", TRIALS)
def test_every_sentence_and_figure_is_the_apps(open_page, name):
    analysis = TRIALS[name]()
    content = calculator_page(analysis)
    found = compare(analysis, open_page(content), 30)
    assert len(content) < 0.75 * MOST_BYTES
    cards = " ".join(each["card"] for each in found)
    assert len({each["card"] for each in found}) > 10
    wanted = {
        "continuous": "It varies",
        "count": "at least once",
        "six outcomes, two arms": "Trial average",
        "rare and censored": "of-1000",
        "competing, and a harm that nobody had": "Nobody had it",
        "a rate": "per 1,000 person-years",
        "a share": "% with Therapy",
        "too small": "too few clusters to give a range",
    }
    assert wanted.get(name, "crt-own") in cards
    if name == "continuous":
        assert answers.form(analysis).arm_model(1, 0.1, False).tilt


def test_ppact_and_a_page_with_no_inputs_agree_too(open_page, reference):
    frame = pd.read_csv(reference / "trials" / "ppact_714.csv")
    roles = {"cluster": "CLUST", "arm": "INTERVENTION", "patient": "SID", "treated": "1", "control": "0"}
    for inputs, good in ((("PEGS_baseline", "AGE", "FEMALE"), "<= 0.7 * PEGS_baseline"), ((), "<= 4")):
        analysis = analysis_of(frame, "PEGS_12m", inputs, {"good": good}, outcome_range=(0, 10), **roles)
        assert len(compare(analysis, open_page(calculator_page(analysis)), 24)) == 24


def enter(page, before="7", age="60"):
    page.locator("#input-0").fill(before)
    page.locator("#input-1").fill(age)
    page.locator("#input-2").select_option(index=1)


def test_bad_values_are_refused_in_the_apps_words_and_none_is_misread(open_page, made):
    page, (before, age, diet) = open_page(made[1]), answers.inputs(made[0])
    expect(page.locator("#missing")).to_have_text(patient_words.missing([before, age, diet]))
    enter(page, "6.5")
    with_point = page.locator("#answer").inner_text()
    for typed in ("6,5", " 6.50 ", "+6.5", "6.500", "6,5000"):
        enter(page, typed)
        assert page.locator("#answer").inner_text() == with_point
    unreadable, ambiguous = words.typing_faults(before).values()
    refusals = dict.fromkeys(("6 5", "6.5.1", "1,2,3", "7 points", "0x7", "1e0", "-", "٧", "6/7"), unreadable)
    refusals |= {"6,500": ambiguous} | dict.fromkeys(("70", "−1"), patient_words.fault(before, IMPOSSIBLE))
    for typed, refusal in refusals.items():
        page.locator("#input-0").fill(typed)
        assert page.locator("#refusal").inner_text() == refusal and page.locator("#answer").is_hidden()

    analysis = analysis_of(table(), "falls", ("cost", "age", "diet"), outcome_type="count")
    page, cost = open_page(calculator_page(analysis)), answers.inputs(analysis)[0]
    enter(page, "1.250")
    expect(page.locator("#refusal")).to_have_text(words.typing_faults(cost)["ambiguous"])
    enter(page, "90000")
    page.locator("#so-far summary").click()
    page.locator("#arm").select_option("0")
    page.locator("#outcome").fill("2,5")
    both = patient_words.fault(cost, FAR), patient_words.fault(answers.outcome_input(analysis), FRACTION)
    expect(page.locator("#refusal")).to_have_text(" ".join(both))


def test_it_works_by_keyboard_speaks_its_answer_and_forgets_the_patient(open_page, made):
    page = open_page(made[1])
    for keys in ("7", "60", "V"):
        page.keyboard.press("Tab")
        page.keyboard.type(keys)
    expect(page.get_by_role("status")).to_contain_text(page.locator(".crt-lead p").first.text_content())
    for key in ("Tab", "Tab", "Enter", "Tab", "ArrowRight", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#input-0")).to_be_focused()
    expect(page.locator("#alpha")).to_have_attribute("aria-valuetext", "0.11")
    assert page.locator("#input-0").input_value() == "" and page.locator("#answer").is_hidden()
    enter(page)
    page.locator("#input-0").press("Enter")
    page.reload()
    assert page.locator("#input-0").input_value() == "" and "?" not in page.url
    assert page.evaluate("localStorage.length + sessionStorage.length") == 0 and not page.context.cookies()


def test_the_policy_stops_a_request_a_foreign_script_and_an_altered_one(open_page, made):
    page = open_page(made[1].replace(b"<main>", b"<main><script>document.title = 'ran'</script>"))
    assert page.title() == made[0].name and page.locator("form").is_visible()
    stopped = """() => new Promise(done => {
        document.addEventListener("securitypolicyviolation", event => done(event.effectiveDirective));
        fetch("data:,").then(() => done("allowed"), () => {});
    })"""
    assert page.evaluate(stopped) == "connect-src"
    altered = open_page(made[1].replace(b'"use strict";', b'"use strict"; '))
    assert altered.locator("#no-script").is_visible() and altered.locator("form").is_hidden()


def test_names_from_the_file_stay_text(open_page):
    odd = "</script><!--<script><img src=x> {treated} $title $& \"'&amp; é"
    frame = table().replace({"Therapy": odd, "Vegan": odd}).rename(columns={"age": odd})
    display = dict.fromkeys(("trial_name", "about", "unit", "outcome_name"), odd)
    analysis = pain(frame, inputs=("pain_0", odd, "diet"), treated=odd, display=display)
    page = open_page(calculator_page(analysis))
    compare(analysis, page, 6)
    assert page.title() == page.locator("h1").inner_text() == odd
    assert odd in page.locator("option").all_inner_texts() and odd in page.locator("header").inner_text()
    assert page.locator("script").count() == 2 and page.locator("img").count() == 0


@pytest.fixture(scope="module")
def crowded():
    analysis = several(with_threats(), arms=())
    analysis.change("display", about="Adults with knee pain, seen in primary care in 2020. " * 11, alpha=0.3)
    return analysis, calculator_page(analysis)


def fill_every_part(page):
    enter(page, age="85")
    page.locator("#so-far summary").click()
    page.locator("#arm").select_option("1")
    page.locator("#outcome").fill("3,5")


def unfold(page):
    for summary in page.locator("details:not([open]) > summary").all()[::-1]:
        summary.click()


def test_on_a_phone_the_lead_follows_the_inputs_and_alpha_is_folded_away(open_page, made):
    page = open_page(made[1], viewport={"width": 390, "height": 844})
    enter(page)
    last, lead = (page.locator(each).bounding_box() for each in ("#so-far", ".crt-lead"))
    assert 0 < lead["y"] - last["y"] - last["height"] < 24 and lead["y"] + lead["height"] < 844
    assert page.locator("#alpha").is_hidden() and page.locator(".crt-interval").is_visible()


def test_it_prints_on_one_page_with_its_inputs_and_warnings(open_page, crowded):
    page = open_page(crowded[1], color_scheme="dark")
    fill_every_part(page)
    warnings = words.standing_warnings(crowded[0])
    assert page.locator("#warnings li").all_inner_texts() == warnings and len(warnings) >= 4
    for paper in ("A4", "Letter"):
        (sheet,) = pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages
        assert page.locator("tbody tr").count() == 6
        printed = "".join(sheet.extract_text().split())
        for text in (
            "Age: 85",
            "Diet: Mixed",
            ": 3.5",
            "Alpha: 0.30",
            warnings[0][:30],
            "crt-conformal",
            "long-run",
        ):
            assert "".join(text.split()) in printed


@pytest.mark.parametrize(("scheme", "width"), [("light", 1366), ("dark", 320)])
def test_axe_finds_nothing_and_nothing_runs_off_the_screen(axe, open_page, crowded, scheme, width):
    page = open_page(crowded[1], color_scheme=scheme, viewport={"width": width, "height": 768})
    page.evaluate(axe)
    for step in (lambda _: None, fill_every_part, unfold, lambda page: enter(page, "70")):
        step(page)
        found = page.evaluate("axe.run({preload: false})")
        assert [(each["id"], each["nodes"][0]["target"]) for each in found["violations"]] == []
        assert "color-contrast" in [each["id"] for each in found["passes"]]
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_app_previews_the_words_as_they_are_typed_and_hands_out_that_page(visit, open_page, tmp_path):
    user = visit()
    user.open_example()
    user.go("Calculator")
    preview = user.main.frame_locator("iframe")
    user.type("What the treated arm received", "group exercise")
    expect(preview.locator(".crt-sentence")).to_contain_text("with group exercise")
    user.type("Who was in the trial, and when", "")
    expect(preview.locator("#draft")).to_contain_text("who was in it")
    expect(user.main.get_by_role("button", name="Calculator (HTML)")).to_be_disabled()
    user.type("Who was in the trial, and when", "Adults, 2020.")
    for part in (
        preview.locator(".crt-lead"),
        user.main.get_by_role("button", name="Calculator (HTML)").first,
    ):
        box = part.bounding_box()
        assert box["y"] + box["height"] < 768
    user.main.get_by_label("The trial's name").fill("Knee trial")
    page = open_page(user.download("Calculator (HTML)", tmp_path).read_bytes())
    assert page.title() == "Knee trial" and "Adults, 2020." in page.locator("header").inner_text()
    assert page.locator("#draft").is_hidden() and page.locator("#input-0").input_value() == ""
