"""Continuous piecewise quadratics on the cells between the nodes, and their integrals."""
