"""The user's settings, what follows from them, the first guess and the saved file. It words nothing."""
