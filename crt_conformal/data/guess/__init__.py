"""Proposes roles and covariates for a file, and warns of those that should not be used."""

from crt_conformal.data.guess.cautions import covariate_cautions
from crt_conformal.data.guess.roles import Roles, guess_roles
from crt_conformal.data.guess.selection import suggest_covariates
from crt_conformal.data.guess.wrong_file import looks_like_no_trial

__all__ = ["Roles", "covariate_cautions", "guess_roles", "looks_like_no_trial", "suggest_covariates"]
