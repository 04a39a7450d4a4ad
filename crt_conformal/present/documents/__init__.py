"""The reports, their fonts, and the command that reruns them."""
