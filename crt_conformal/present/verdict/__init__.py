"""The verdict and the averages behind it. Each `_words` module holds a topic's sentences."""
