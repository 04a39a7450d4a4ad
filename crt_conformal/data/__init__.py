"""From a file to a checked trial."""
