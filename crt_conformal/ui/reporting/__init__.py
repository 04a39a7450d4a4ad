"""Widgets of the Checks, Report and Calculator screens."""
