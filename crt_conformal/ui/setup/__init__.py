"""Widgets of the Start, Data, Columns and Subgroups screens."""
