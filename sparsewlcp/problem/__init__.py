"""What goes into a solve and what comes out: the data, the result and its messages."""
