"""A class for each shape. `Shape` in ../schema.py gives each its key."""
