"""The design of a trial whose clusters change arm: clusters by periods, as a picture and in words."""

from html import escape
from itertools import groupby

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.errors import counted, some
from crt_conformal.data.prepare.rollout import Rollout
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.charts import palette
from crt_conformal.present.charts.spec import shorten

WIDTH = 680
_LEFT, _TOP, _GRID = 8, 34, 170
_FILLS = (palette.PALE_CONTROL, palette.TREATED)  # light and dark, so that hue is not needed
_INK = "#33404A"
_MOST_RULED = 40  # more clusters than these are too thin to be drawn apart


def description(analysis: Analysis) -> str:
    """The design in words, which also serve those who cannot see the picture."""
    rollout, baseline = _rollout(analysis), analysis.settings.mapping.baseline
    clusters, periods = rollout.arms.shape
    noun = "periods" if len(rollout.compared) > 1 else "period"
    text = (
        f"A {rollout.name} of {counted(clusters, 'cluster')} over {counted(periods, 'period')}. Both arms "
        f"occur in {noun} {some(rollout.compared, 8)}."
    )
    if baseline is not None:
        text += f" The baseline is period {baseline}, before anybody was treated."
    return text


def picture(analysis: Analysis) -> str:
    """The design as SVG: a row for each cluster, the first to be treated on top."""
    rollout, arms = _rollout(analysis), analysis.terms(CLUSTER).arms
    step, foot = (WIDTH - 2 * _LEFT) / rollout.arms.shape[1], _TOP + _GRID
    parts = [
        f'<rect width="{WIDTH}" height="{foot + 62}" rx="6" fill="#fff"/>',
        *_key(arms, bool(rollout.arms.isna().any(axis=None))),
        *_cells(_by_sequence(rollout.arms), step),
        *_period_labels(rollout, analysis.settings.mapping.baseline, step, foot),
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {foot + 62}" width="{WIDTH}" '
        f'height="{foot + 62}" font-family="sans-serif" font-size="12">{"".join(parts)}</svg>'
    )


def _rollout(analysis: Analysis) -> Rollout:
    if analysis.rollout is None:
        raise ValueError("No cluster changes arm.")
    return analysis.rollout


def _by_sequence(arms: pd.DataFrame) -> np.ndarray:
    """The arms with alike rows together, and the fullest first, so that gaps do not hide the steps."""
    cells, filled = arms.to_numpy(float), arms.ffill(axis=1).bfill(axis=1).to_numpy(float)
    return cells[np.lexsort([*np.isnan(cells).T, *(-filled.T[::-1])])]


def _cells(arms: np.ndarray, step: float) -> list[str]:
    height = _GRID / len(arms)
    parts = []
    for period, column in enumerate(np.nan_to_num(arms, nan=-1).astype(int).T):
        runs = [(arm, len(list(run))) for arm, run in groupby(column)]
        top, gap = float(_TOP), 0
        if len(arms) <= _MOST_RULED:
            runs, gap = [(arm, 1) for arm in column], 1
        for arm, rows in runs:
            if arm >= 0:
                parts.append(_box(_LEFT + period * step + 1, top, step - 2, rows * height - gap, _FILLS[arm]))
            top += rows * height
    return parts


def _period_labels(rollout: Rollout, baseline: str | None, step: float, foot: int) -> list[str]:
    names = [shorten(period, 12) for period in rollout.arms.columns]
    every = int(np.ceil((7 * max(map(len, names)) + 6) / step))
    parts = [
        _text(_LEFT + (place + 0.5) * step, foot + 16, names[place], "middle")
        for place in range(0, len(names), every)
    ]
    uses = dict.fromkeys(rollout.compared, "Compared") | {baseline: "Baseline"}
    left = float(_LEFT)
    for use, run in groupby(uses.get(period) for period in rollout.arms.columns):
        width = step * len(list(run))
        if use:
            parts.append(_box(left + 3, foot + 26, width - 6, 2, _INK))
            parts.append(_text(left + width / 2, foot + 44, use if width > 50 else use[0], "middle"))
        left += width
    return parts


def _key(arms: tuple[str, str], has_gaps: bool) -> list[str]:
    parts, left = [], _LEFT + 1.0
    names = [*arms, "No data"] if has_gaps else list(arms)
    for name, fill in zip(names, [*_FILLS, "#fff"], strict=False):
        label = shorten(name, 22)
        parts += [_box(left, 10, 14, 14, fill, "#8A949E"), _text(left + 20, 21, label, "start")]
        left += 38 + 7 * len(label)
    return [*parts, _text(WIDTH - _LEFT, 21, "A row for each cluster", "end")]


def _box(x: float, y: float, width: float, height: float, fill: str, edge: str = "none") -> str:
    size = f'x="{x:.1f}" y="{y:.2f}" width="{width:.1f}" height="{height:.2f}"'
    return f'<rect {size} fill="{fill}" stroke="{edge}"/>'


def _text(x: float, y: float, words: str, anchor: str) -> str:
    printable = escape("".join(filter(str.isprintable, words)))
    return f'<text x="{x:.1f}" y="{y}" text-anchor="{anchor}" fill="{_INK}">{printable}</text>'
