"""Poisson and elasticity by collocation."""
