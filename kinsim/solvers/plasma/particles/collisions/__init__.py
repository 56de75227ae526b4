"""Collision operators for particles, and their passes over the particles."""
