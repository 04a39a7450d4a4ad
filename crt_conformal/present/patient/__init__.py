"""One patient's answer. No sentence may read as that one patient's probability."""
