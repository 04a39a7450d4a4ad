"""Widgets of the Results, Patient and New clinic screens."""
