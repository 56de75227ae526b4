"""Vectors of four doubles on any processor, for data that comes in fours."""

from typing import Any, TypeAlias

from kinsim.compiled.vectors import Vector, prefetch, store, take_ticket, total

__all__ = ["QUAD", "Quad", "load", "prefetch", "repeat", "store", "take_ticket", "total"]

QUAD = 4  # numbers in a `Quad`
Quad: TypeAlias = Any

load, repeat = Vector(QUAD).loader(), Vector(QUAD).repeater()
