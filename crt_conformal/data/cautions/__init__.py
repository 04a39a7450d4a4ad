"""Warnings about covariates that should not be used, and about files that are no trial."""

from crt_conformal.data.cautions.covariates import covariate_cautions
from crt_conformal.data.cautions.wrong_file import looks_like_no_trial

__all__ = ["covariate_cautions", "looks_like_no_trial"]
