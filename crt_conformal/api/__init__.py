"""`analyze` and its result: what Python offers, and what the command line goes through."""
