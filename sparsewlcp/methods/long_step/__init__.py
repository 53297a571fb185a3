"""A predictor-corrector method on the weighted central path: the default."""
