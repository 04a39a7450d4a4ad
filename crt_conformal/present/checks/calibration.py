"""Whether the form's chances came true in held-out clusters."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.results.checks import CALIBRATION
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.checks import check_words as words
from crt_conformal.present.patient.forecast import good_definition
from crt_conformal.present.section import Section

_WIDE = 0.3  # a typical group's interval, beyond which agreement says little


def calibration(analysis: Analysis) -> Section:
    title, terms = words.TITLES[CALIBRATION], analysis.terms(CLUSTER)
    if terms.observational:
        return Section(title, (words.NO_CHANCES_OBSERVATIONAL,))
    try:
        outlook = answers.form(analysis).outlook
        if outlook.rule is None:
            return Section(title, (words.NO_CHANCES_WITHOUT_A_RULE,))
        found = outlook.calibration()
    except InputError as error:
        return Section(title, (str(error),))
    shares = (100 * found[each].to_numpy() for each in ("forecast", "observed", "lower", "upper"))
    forecast, observed, lower, upper = shares
    arm = found["treated"].to_numpy(int)
    chart = CalibrationChart(terms.arms, arm, forecast, observed, lower, upper, found["patients"].to_numpy())
    if found.attrs["agrees"]:
        is_weak = (found["upper"] - found["lower"]).median() > _WIDE
        passed = "Passed: good results were as common as the chances said, allowing for luck."
        verdict = words.WEAK_PASS if is_weak else passed
    else:
        outside = (found["lower"] - found["forecast"]).clip(lower=found["forecast"] - found["upper"])
        name, _, given, seen, _ = chart.table().iloc[int(outside.argmax())]
        verdict = (
            f"Failed: one group on {name} was given a chance of {given} in 100, and {seen} in 100 had a good "
            "result. That is more than luck explains, so take the chances as rough."
        )
    how = (
        "For everybody, at any alpha. Each point is a group with similar chances, worked out without their "
        "own cluster. Its bar is a 95% interval, so now and then one misses the line."
    )
    notes = (good_definition(analysis) + " " + how, *found.attrs["notes"])
    return Section(title, notes, chart=chart, verdict=verdict)
