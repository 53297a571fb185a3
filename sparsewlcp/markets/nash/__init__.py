"""Nash welfare within caps, and its rounding to whole units."""
