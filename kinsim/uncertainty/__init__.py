"""Uncertain parameters: rules, expansions, and the ensemble that runs a solver at the nodes."""
