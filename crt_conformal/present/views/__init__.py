"""Results ready to show: each is sentences, a picture and a table."""
