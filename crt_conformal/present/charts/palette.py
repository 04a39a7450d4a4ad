"""The colours of every screen and document. Each has one meaning, and comes with a shape or a word."""

# What a result says. All four show on both light and dark pages.
BETTER = "#1A73B5"
WORSE = "#C2560A"
DIFFERENT = "#7B68C4"  # a clear difference in an outcome that has no better direction
NOT_CLEAR = "#7D8893"

# The arms, which are neither better nor worse.
TREATED = "#00897B"
CONTROL = "#B5578F"
PALE_CONTROL = "#EBD5E2"  # for areas

# Behind whatever is chosen: the accent of the app and the documents.
CHOSEN = "#2A7F9E"

# Lines that stand for neither a result nor an arm, such as methods. Their dashes tell them apart.
NEUTRAL = ("#66727D", "#A08A3C")
