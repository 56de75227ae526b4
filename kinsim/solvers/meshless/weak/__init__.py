"""Poisson by nodal integration, with operators that integrate by parts."""
