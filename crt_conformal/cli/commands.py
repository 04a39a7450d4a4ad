"""What each command does. Each returns its exit status."""

import sys
from argparse import Namespace
from collections.abc import Callable

import pandas as pd

from crt_conformal import evaluate
from crt_conformal.analysis import saved
from crt_conformal.analysis.analysis import Analysis, Question
from crt_conformal.cli.calculator import calculator
from crt_conformal.cli.files import write_whole
from crt_conformal.cli.further import shown_comparison
from crt_conformal.cli.guess import guess
from crt_conformal.cli.loading import given, load_analysis, load_new
from crt_conformal.cli.outlook import outlook
from crt_conformal.cli.output import note, progress, write_section, write_table, write_text
from crt_conformal.data.errors import InputError, quote, require_choice, some
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, NOUNS
from crt_conformal.present.views import checks, summaries
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.wording import guidance

New = tuple[pd.DataFrame, Question] | None


def analyze(options: Namespace) -> int:
    whole, level = load_analysis(options)
    analysis = shown_comparison(whole)
    new = load_new(analysis, options)
    if sys.stderr.isatty() and not new:
        analysis.model(level, analysis.subgroup_for(level), progress("Fitting"))
    intervals = _intervals(analysis, level, new)
    note(guidance.method_used(analysis, level), *intervals.warnings, intervals.guarantee, intervals.tally)
    if analysis.terms(level).observational:
        note(*summaries.overlap(analysis).paragraphs)
    write_table(
        intervals.export(analysis, new[0] if new else None, whole=True), getattr(options, "out", None)
    )
    _save_if_asked(whole, options)
    return 0


def check(options: Namespace) -> int:
    whole, level = load_analysis(options)
    analysis = shown_comparison(whole)
    names, position = getattr(options, "only", checks.ALL_CHECKS), None
    if "id" in options:
        if checks.SENSITIVITY not in names or level not in analysis.levels:
            raise InputError("--id needs the sensitivity check, and a --level that the file has rows for.")
        position = _position(Intervals.of_subgroup(analysis, level, None).names, options.id, level)
    write_section(checks.blind_spots(analysis))
    for name in names:
        checks.run_check(analysis, name, options.repeats, progress(checks.TITLES[name]))
        write_section(checks.check_section(analysis, name))
        if name == checks.SENSITIVITY and position is not None:
            write_text(
                checks.sensitivity_of(level, checks.sensitivity_by_unit(analysis, level).iloc[position])
                + "\n"
            )
    _save_if_asked(whole, options)
    return 0


def report(options: Namespace) -> int:
    from crt_conformal.present.documents.report import one_page, trial_report, word_report

    is_whole, for_word = "id" not in options and "new" not in options, options.out.suffix.lower() == ".docx"
    if for_word and not is_whole:
        raise InputError("One page for a patient or cluster is a PDF. Give --out a name that ends in .pdf.")
    if options.out.suffix.lower() in (".doc", ".odt", ".rtf"):
        raise InputError("For a word processor, give --out a name that ends in .docx.")
    whole, level = load_analysis(options)
    if is_whole:
        load_new(whole, options)  # refuses the flags that are for new data
        write_whole(options.out, word_report(whole) if for_word else trial_report(whole))
    else:
        analysis = shown_comparison(whole)
        new = load_new(analysis, options)
        found = _intervals(analysis, level, new)
        position = _position(found.names, getattr(options, "id", None), level)
        if level == CLUSTER:
            patients = (
                _intervals(analysis, INDIVIDUAL, new) if INDIVIDUAL in interval_levels(analysis) else None
            )
            answer = Answer.for_cluster(found, position, patients)
        else:
            frame = new[0] if new else analysis.frame
            answer = Answer.for_patient(found, position, analysis.trial, frame)
            answer = answer.with_forecast(analysis, frame, whole)
        write_whole(options.out, one_page(analysis, answer, whole))
    note(f"Wrote {quote(options.out)}.")
    return 0


def simulate(options: Namespace) -> int:
    """Exits 1 if some coverage is below its floor by more than Monte Carlo error."""
    study = evaluate.Study(**given(options, evaluate.Study))
    if "plot" in options:
        require_choice("plot's ending", options.plot.suffix.lower(), (".svg", ".png"))
    replicates = evaluate.simulate(
        study,
        options.replicates,
        workers=options.workers,
        dask=options.dask,
        journal=options.journal,
        progress=progress("Replicates"),
    )
    summary = evaluate.summarise(replicates)
    write_table(summary.round(4), getattr(options, "out", None))
    if "plot" in options:
        from crt_conformal.present.charts.static import render

        write_whole(options.plot, render(replicates, options.plot.suffix.lower()[1:]))
    if failing := list(summary["method"][~summary["meets_floor"]].unique()):
        note(f"Coverage is below its floor by more than Monte Carlo error for: {some(failing)}.")
    return 1 if failing else 0


def plan(options: Namespace) -> int:
    write_section(summaries.planning(options.clusters))
    return 0


def _intervals(analysis: Analysis, level: str, new: New) -> Intervals:
    return Intervals.of_new(analysis, new[0], level, new[1]) if new else Intervals.of_trial(analysis, level)


def _position(known: list[str], wanted: str | None, level: str) -> int:
    if wanted is None and len(known) == 1:
        return 0
    for name in (wanted, f"in row {wanted}"):
        if name in known:
            return known.index(name)
    raise InputError(
        f"Name one {NOUNS[level]} with --id: {some(map(quote, known))}. "
        "Use --level to choose between patients and clusters."
    )


def _save_if_asked(analysis: Analysis, options: Namespace) -> None:
    if "save" in options:
        write_whole(options.save, saved.save(analysis))


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    each.__name__: each for each in (analyze, guess, outlook, check, report, calculator, simulate, plan)
}
