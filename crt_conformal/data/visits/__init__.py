"""The public names for files with a row for each visit."""

from crt_conformal.data.prepare.visits.detect import LongLayout, detect_long
from crt_conformal.data.prepare.visits.reshape import baseline_name, to_one_row_per_patient
from crt_conformal.data.prepare.visits.times import visit_values

__all__ = ["LongLayout", "baseline_name", "detect_long", "to_one_row_per_patient", "visit_values"]
