"""Linear exchange economies, as a sequence of Fisher markets."""
