"""Speed and memory, measured against baselines in the same run: `python -m benchmarks [NAME...]`.

A benchmark is a module of this package with a function `measure()` that yields `Figure`s.
"""
