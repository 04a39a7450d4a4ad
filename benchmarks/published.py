"""Figures from Wang, Li and Yu, "Conformal causal inference for cluster randomized trials"."""

import pandas as pd

# Their Table 1 and their supplement's subgroup table: means over 100 hold-outs.
PPACT = pd.DataFrame(
    [
        (level, subgroup, alpha, length, share)
        for level, subgroup, lengths, shares in [
            ("cluster", "Everybody", (4.056, 2.874, 2.233, 1.799), (0.089, 0.173, 0.238, 0.304)),
            ("individual", "Everybody", (6.908, 4.800, 3.811, 3.108), (0.055, 0.132, 0.199, 0.257)),
            ("individual", "Severe", (6.538, 4.982, 3.935, 3.180), (0.072, 0.120, 0.180, 0.243)),
            ("individual", "Moderate", (6.508, 4.928, 3.960, 3.221), (0.076, 0.132, 0.185, 0.241)),
        ]
        for alpha, length, share in zip((0.1, 0.2, 0.3, 0.4), lengths, shares, strict=True)
    ],
    columns=["level", "subgroup", "alpha", "published length", "published fraction"],
)

# Their supplement's two tables for 30 clusters: coverage and length at alpha 0.2, then at 0.1.
THIRTY_CLUSTERS = pd.DataFrame(
    [
        (learner, level, scope, approach, alpha, *figures[start : start + 2])
        for learner, level, scope, approach, *figures in [
            ("paper", "cluster", "marginal", "observed", 0.816, 3.119, 0.912, 4.211),
            ("paper", "cluster", "marginal", "direct", 0.998, 5.891, 1.000, 7.970),
            ("paper", "individual", "marginal", "observed", 0.868, 4.311, 0.977, 6.637),
            ("paper", "individual", "marginal", "direct", 0.989, 8.345, 1.000, 12.905),
            ("paper", "individual", "local", "observed", 0.870, 4.337, 0.977, 6.933),
            ("paper", "individual", "local", "direct", 0.988, 8.398, 1.000, 13.542),
            ("linear", "cluster", "marginal", "observed", 0.821, 5.149, 0.915, 7.457),
            ("linear", "cluster", "marginal", "direct", 0.999, 10.310, 1.000, 14.910),
            ("linear", "individual", "marginal", "observed", 0.865, 4.966, 0.972, 7.636),
            ("linear", "individual", "marginal", "direct", 0.994, 9.706, 1.000, 15.027),
            ("linear", "individual", "local", "observed", 0.861, 4.722, 0.974, 7.556),
            ("linear", "individual", "local", "direct", 0.991, 9.229, 1.000, 14.700),
        ]
        for alpha, start in ((0.2, 0), (0.1, 2))
    ],
    columns=["learner", "level", "scope", "approach", "alpha", "published coverage", "published length"],
)

# The paper shows 100 clusters as box plots only. These lengths are from short runs of the authors' code.
HUNDRED_CLUSTERS = pd.DataFrame(
    [
        (level, scope, approach, length)
        for scope, approach, lengths in [
            ("marginal", "observed", (2.72, 4.60)),
            ("marginal", "direct", (4.94, 8.89)),
            ("marginal", "nested", (3.77, 7.41)),
            ("local", "observed", (2.57, 4.50)),
        ]
        for level, length in zip(("cluster", "individual"), lengths, strict=True)
    ],
    columns=["level", "scope", "approach", "authors' code"],
)
