"""Linear and quasi-linear Fisher markets: proportional response, pivots, and the path."""
