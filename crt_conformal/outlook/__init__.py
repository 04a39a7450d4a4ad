"""Averages, variation, expected outcomes and chances."""
