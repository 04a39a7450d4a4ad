"""Finding the cluster and the arm of a trial whose clusters change arm over time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from crt_conformal.data.guess.profile import Column, share_constant
from crt_conformal.data.guess.switching import (
    ONE_SWITCH,
    STEPPED_WEDGE,
    find_switching,
    possible_periods,
    tells_the_time,
)

_FEWEST_CLUSTERS = 4
_SEQUENCE = re.compile(r"\b(seq|sequence|step|cohort|start)\b")


@dataclass(frozen=True)
class SwitchingUnit:
    """A column whose units each have one arm in each period, and change it over the periods."""

    unit: Column
    arm: Column
    period: Column
    evidence: float  # that the unit is the cluster and the period the time, and not the other way round
    sequences: int  # the different courses that the units take
    has_several_rows: bool  # in a period, so that the arm's being constant there is no triviality
    is_clear: bool  # a stepped wedge in the order of the periods' labels

    @property
    def may_be_sequence(self) -> bool:
        """Whether few units take the same course, so that they may be the steps and not the clusters."""
        return self.unit.levels < 2 * self.sequences


def switching_units(
    frame: pd.DataFrame, units: Iterable[Column], arms: list[Column], periods: list[Column]
) -> Iterator[SwitchingUnit]:
    """Each pair of a unit and an arm that makes a stepped wedge or a crossover over one of the periods."""
    for unit in units:
        if not _FEWEST_CLUSTERS <= unit.levels <= unit.filled / 2:
            continue
        possible = possible_periods(periods, unit.codes, [arm.codes for arm in arms])
        for arm, its_periods in zip(arms, possible, strict=True):
            others = {each.name: each for each in its_periods if each not in (unit, arm)}
            if not others:
                continue
            found = arm is not unit and find_switching(frame, others.values(), unit.codes, arm.codes, True)
            if not found or not found.can_be_analysed:
                continue
            period, cells = others[found.period], found.cells
            has_several_rows = 2 * len(cells) <= unit.filled
            # A patient's lasting event, such as a death, switches once too. But it does not in everybody.
            switched = 1 - share_constant(unit.codes, arm.codes)
            if not has_several_rows and found.design != ONE_SWITCH and switched < 0.5:
                continue
            courses = cells.drop_duplicates(["cluster", "arm"]).groupby("cluster")[["when", "arm"]].last()
            # A staircase is one from either side, but only along time does every line of it switch.
            evidence = 2 * tells_the_time(frame, period) + 2 * switched + found.follows_labels / 4
            is_clear = found.design == STEPPED_WEDGE and found.follows_labels
            sequences = len(courses.drop_duplicates())
            yield SwitchingUnit(unit, arm, period, evidence, sequences, has_several_rows, is_clear)


def randomized_unit(found: list[SwitchingUnit]) -> Column | None:
    """Of units that nest, as steps, clusters and patients do, the one that was randomized, if evident."""
    coarsest, *finer = sorted(found, key=lambda each: each.unit.levels)
    finer = [each for each in finer if each.unit.levels > coarsest.unit.levels]
    if finer and finer[0].unit.levels < 1.5 * coarsest.unit.levels:
        return randomized_unit(finer)  # a trait, such as their size, that a few clusters happen to share
    if not finer or not (coarsest.may_be_sequence or coarsest.unit.says(_SEQUENCE)):
        return coarsest.unit
    if coarsest.unit.says(_SEQUENCE):
        return randomized_unit(finer)
    if clusters := [each for each in finer if each.has_several_rows]:
        return randomized_unit(clusters)
    # Steps of clusters with a row in each period look just like clusters of patients with one.
    return coarsest.unit if any(each.unit.words == "id" for each in finer) else None
