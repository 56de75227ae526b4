"""Shapes, and the clouds of nodes that fill them."""
