"""One file with the user's settings, and everything that follows from them. It words no result.

`analysis.Analysis` is what the app, Python and the command line share. `setup` makes its trial, `diagnostics`
says what may be wrong, `results` what the trial shows, and `patient` what a new patient can expect.
"""
