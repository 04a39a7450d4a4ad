"""What a trial shows: its comparisons, the verdict on each, sensitivity analyses, subgroups and checks."""
