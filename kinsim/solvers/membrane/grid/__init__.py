"""A gas in the vibrating medium, on a grid in x and v."""
