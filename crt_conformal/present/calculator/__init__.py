"""One HTML file that answers for a new patient, and holds no patient's data."""
