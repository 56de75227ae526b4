"""Poisson and elasticity by a Galerkin method, with its unknowns at the nodes."""
