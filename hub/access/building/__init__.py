"""One building's rows, readings and sums, as far as one user may see them."""
