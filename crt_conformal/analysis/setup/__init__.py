"""From a file to a trial: the steps, the first guess, the user's edits, and the saved analysis."""
