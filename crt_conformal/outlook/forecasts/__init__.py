"""What a kind of patient can expect: chances of a good result, the gain, and variation in the effect."""
