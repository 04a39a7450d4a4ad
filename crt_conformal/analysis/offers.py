"""The rarer roles that a file seems to call for. They are offered, and never assumed."""

from dataclasses import dataclass

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.cautions import groups_may_be_clusters
from crt_conformal.data.cells import to_numbers
from crt_conformal.data.columns import find_column, name_words, variable_label
from crt_conformal.data.role_names import DENOMINATOR


@dataclass(frozen=True)
class Offers:
    rows_are_clusters: bool  # no column seems to name the cluster
    cluster_within: bool  # the clusters hold both arms, side by side
    per: tuple[str, ...]  # totals or person-time beside an outcome that is a count


def offers(analysis: Analysis) -> Offers:
    m, frame = analysis.settings.mapping, analysis.prepared
    key = analysis.prepared_key, m.cluster, m.cluster_within, m.rows_are_clusters, m.arm, m.outcome
    return analysis.remember(
        "offers",
        key,
        lambda: Offers(
            rows_are_clusters=bool(m.arm) and "cluster" in m.open_roles,
            cluster_within=bool(m.cluster) and not m.cluster_within and groups_may_be_clusters(frame, m),
            per=_denominators(analysis),
        ),
    )


def _denominators(analysis: Analysis) -> tuple[str, ...]:
    m, frame = analysis.settings.mapping, analysis.prepared
    if m.outcome is None:
        return ()
    outcome = find_column(frame.columns, m.outcome)
    events, words = to_numbers(frame[outcome])
    if words.any() or (events < 0).any() or (events[events < float("inf")] % 1 > 0).any():
        return ()

    def could_divide(name: str) -> bool:
        texts = name_words(name), name_words(variable_label(frame, name))
        is_size = texts[0] in ("n", "total", "size") and bool((events > 1).any())
        if name == outcome or not (is_size or any(map(DENOMINATOR.fullmatch, texts))):
            return False
        totals, stray = to_numbers(frame[name])
        return not stray.any() and bool((totals > 1).any()) and not (is_size and (events > totals).any())

    return tuple(filter(could_divide, frame.columns))
