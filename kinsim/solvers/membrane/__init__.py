"""Particles, or a gas, that exchange energy with a vibrating medium."""
