"""Markets with CES and Cobb-Douglas utilities, as equations in the logarithms of the prices."""
