"""Likelihood kernels on arrays, quadrature and Newton's method. Private."""
