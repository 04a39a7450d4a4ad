"""The report's first page: a structured summary, which a clinician can read alone."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.conformal import guidance, interval_figure
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.paper import findings, manuscript, methods, observed
from crt_conformal.present.paper.average_methods import main_analysis
from crt_conformal.present.paper.blocks import Block, Figure, Row, TableBlock, Text, joined, texts
from crt_conformal.present.paper.outcomes import about_differences, arm_names, difference_heading
from crt_conformal.present.verdict import average_words, averages, headline, outcomes, sensitivity, statistics

INTERVALS = "intervals"
_EACH_ITS_OWN = "Each has an interval for its own effect, which is far less certain than the average."
_HOW_TO_READ = (
    "Each line is an interval for one effect, and a point is its estimate. One effect is far less certain "
    "than the average, so the order is no league table."
)
_MOST_IN_BRIEF = 12  # comparisons; more than these would not fit on the page
_LINES_BESIDE_A_FIGURE, _LETTERS_A_LINE = 35, 100  # of ordinary text, under the title


def front_page(whole: Analysis) -> list[Block]:
    """The summary, and the figure of the intervals if there is room for it."""
    blocks = _summary(whole)
    return [*blocks, *_figure(whole)] if _leaves_room(blocks) else blocks


def clusters_figure(whole: Analysis) -> list[Block]:
    """The figure of the intervals, for among the paper's figures. Empty if the first page has it."""
    return [] if _leaves_room(_summary(whole)) else _figure(whole)


def warnings(whole: Analysis) -> list[str]:
    """Every threat, and whatever the verdict and the chosen comparison's intervals warn of."""
    chosen = shown(whole)
    others = [
        note for level in interval_levels(chosen) for note in Intervals.of_trial(chosen, level).warnings
    ]
    if not whole.terms(CLUSTER).observational:
        others += effects.averages(whole).attrs["notes"]
    standing = [note for note in guidance.standing_warnings(chosen) if note not in chosen.threats]
    return [*whole.threats, *standing, *at_least(Severity.WARNING, others), *outcomes.doubts(whole)]


def _summary(whole: Analysis) -> list[Block]:
    blocks = [*texts(warnings(whole), "warning"), *texts([joined(headline.lines(whole))], "lead")]
    about = [
        methods.what_was_compared(whole),
        methods.who_took_part(whole),
        *findings.participants_in_brief(whole),
    ]
    design = Text("text", joined(about), run_in="Design")
    if whole.terms(CLUSTER).observational:
        return [*blocks, design, *_one_at_a_time(whole)]
    blocks += texts([joined([*averages.importance(whole), sensitivity.caveat(whole) or ""])])
    blocks += [design, Text("preface", main_analysis(whole), run_in="Analysis"), _in_brief(whole)]
    variation = averages.in_subgroup(whole)
    if effects.variation(whole).tested:
        variation.insert(0, averages.variation_sentence(whole, with_test=False))
    if variation:
        blocks.append(Text("text", joined(variation), run_in="Subgroups"))
    return blocks + _one_at_a_time(whole)


def _figure(whole: Analysis) -> list[Block]:
    """The figure of the intervals; nothing if none of them is bounded."""
    chosen = shown(whole)
    if all(Intervals.of_trial(chosen, level).is_unbounded for level in interval_levels(chosen)):
        return []
    note = joined([manuscript.interval_sentences(whole)[0], _HOW_TO_READ])
    return [Figure(interval_figure.interval_figure(chosen), interval_figure.caption(chosen), note, INTERVALS)]


def _leaves_room(blocks: list[Block]) -> bool:
    """Whether the figure fits under the blocks, by a rough count of their lines."""
    lines = 0.0
    for block in blocks:
        if isinstance(block, Text):
            scale = {"lead": 1.5, "warning": 1.3, "small": 0.75}.get(block.kind, 1)
            lines += scale * (1 + (len(block.run_in) + len(block.text)) / _LETTERS_A_LINE)
        elif isinstance(block, TableBlock):
            lines += 3 + 0.75 * len(block.note) / _LETTERS_A_LINE
            lines += sum(1.3 + len(row[0]) // 25 for row in block.rows)
    return lines <= _LINES_BESIDE_A_FIGURE


def _in_brief(whole: Analysis) -> TableBlock:
    """Each comparison's arms and difference, as the table of outcomes has them, with the verdict's word."""
    found, names = outcomes.rows(whole), outcomes.labels(whole)
    rows: list[Row] = []
    for row in found[:_MOST_IN_BRIEF]:
        name = names[row.comparison.number] + average_words.unit_note(row.terms)
        if row.is_primary and len(found) > 1:
            name += ", primary"
        is_constant = average_words.all_alike(row.terms, row.effect)
        difference = statistics.NONE if is_constant else statistics.difference(row.terms, row.effect)
        rows.append((name, *observed.values(row), difference, row.reading))
    note = [observed.key(found), about_differences(whole)]
    if len(found) > 2:
        note.append(
            f"The readings of the {len(found) - 1} further comparisons allow for their number (Holm)."
        )
    if any(row.doubted for row in found):
        note.append(f"{outcomes.MARK.strip()} This comparison has a warning of its own.")
    if len(found) > _MOST_IN_BRIEF:
        note.append(f"The first {_MOST_IN_BRIEF} are here, and all are in the table of outcomes.")
    arms = (f"{average_words.as_heading(name)},\nobserved" for name in arm_names(whole))
    return TableBlock(
        ("Outcome", *arms, difference_heading(found), "Reading"), tuple(rows), note=joined(note)
    )


def _one_at_a_time(whole: Analysis) -> list[Block]:
    chosen = shown(whole)
    levels = [Intervals.of_trial(chosen, level) for level in interval_levels(chosen)]
    heading = "Single " + " and ".join(f"{each.terms.noun}s" for each in levels)
    sentences = [_EACH_ITS_OWN, *manuscript.interval_sentences(whole)]
    if chosen.trial.is_censored:
        sentences.append(guidance.NO_PATIENT_INTERVAL)
    promises = [each.guarantee for each in levels if not (each.terms.has_three_effects or each.is_unbounded)]
    if promises and not levels[0].terms.observational and effects.variation(chosen).found:
        promises.append(guidance.GUARANTEE_IS_AN_AVERAGE)
    return [Text("text", joined(sentences), (INTERVALS,), heading), *texts([joined(promises)], "small")]
