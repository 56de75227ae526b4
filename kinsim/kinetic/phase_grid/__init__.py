"""A distribution f(x, v) on a grid, and the split steps that move it."""
