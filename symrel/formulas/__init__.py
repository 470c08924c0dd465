"""Text and LaTeX to sympy, and back. Private."""
