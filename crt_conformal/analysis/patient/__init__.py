"""A new patient: the form's inputs, the numbers of the answer, and what a calculator may hold."""
