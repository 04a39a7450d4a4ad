"""Simulation, held-out checks and the average effect."""
