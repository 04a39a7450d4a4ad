"""The conformal intervals of clusters and patients: their figure, tables and sentences."""
