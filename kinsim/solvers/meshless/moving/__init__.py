"""Clouds that move: towards compatibility, or with a flow."""
