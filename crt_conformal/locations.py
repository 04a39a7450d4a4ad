"""Where the app's scripts and assets are: in a checkout, or bundled in the installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# An editable install also leaves a bundled copy, which goes stale; it is never beside this file.
APP_ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled" / "app.py").exists() else PACKAGE.parent
ASSETS = APP_ROOT / "assets"
EXAMPLE = ASSETS / "simulated_pain_trial.csv"
OPEN_VARIABLE = "CRT_CONFORMAL_OPEN"  # the launcher names in it the file that the app should open
