"""Particles that sample a gas: where they start, and their random numbers."""
