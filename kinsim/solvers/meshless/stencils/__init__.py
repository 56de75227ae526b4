"""Differential operators on scattered nodes, as sparse matrices."""
