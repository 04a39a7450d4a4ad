"""The alpha and the method that were once suggested for a trial of a given size."""

from crt_conformal.conformal.guarantee import AUTO


def recommended_alpha(n_clusters: int) -> float | None:
    """Wang, Li and Yu's advice for equal arms. They give none for 10 clusters or fewer."""
    if n_clusters >= 80:
        return 0.05
    if n_clusters >= 40:
        return 0.1
    return 0.2 if n_clusters > 10 else None


def suggested_method(clusters_in_smaller_arm: int) -> str:
    """The automatic choice suits a trial of any size."""
    return AUTO
