"""The rarer roles that a file seems to call for. They are offered, and never assumed."""

from dataclasses import dataclass

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics.design import empty_role, groups_may_be_clusters
from crt_conformal.data.columns import find_column
from crt_conformal.data.guess.totals import denominators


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
            rows_are_clusters=bool(m.arm) and "cluster" in m.open_roles and not empty_role(frame, m),
            cluster_within=bool(m.cluster) and not m.cluster_within and groups_may_be_clusters(frame, m),
            per=denominators(frame, find_column(frame.columns, m.outcome)) if m.outcome else (),
        ),
    )
