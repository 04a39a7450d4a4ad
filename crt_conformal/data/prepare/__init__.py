"""From the table as it was read to a row for each patient: filters, joins and reshapes."""
