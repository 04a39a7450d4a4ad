"""Widgets of the Checks and Report screens."""
