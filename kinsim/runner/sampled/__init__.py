"""Sampled studies: a certain run for each sample, and one result made from their files."""
