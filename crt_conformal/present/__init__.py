"""Sentences, figures, exports, the report and the saved analysis."""
