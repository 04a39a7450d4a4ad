"""Feature preparation and outcome models."""
