"""Intervals for the outcome under one arm, and the effects that follow from them."""
