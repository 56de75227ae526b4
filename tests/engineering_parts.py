"""Parts as engineers write them, and random combinations of shapes."""

import numpy as np

from parts import ball, box, cylinder, ellipse, polygon

O2, O3 = [0, 0], [0, 0, 0]


def rod(radius, low, high, at=(0, 0), cut=False):
    return cylinder([*at, low], [*at, high], radius, cut=cut)


def ring(count, radius):
    angle = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angle), np.sin(angle)])


def without_negative(axes):
    return [box([-9] * 3, 9 - 9 * np.eye(3)[axis], cut=True) for axis in range(axes)]


PIPE = [rod(1, 0, 2), rod(0.6, 0, 2, cut=True)]
SHELL = [ball(O3, 1), ball(O3, 0.5, cut=True)]
PLATE = box(O2, [2, 1])
PARTS = {
    "pipe": PIPE,
    "quarter pipe": PIPE + without_negative(2),
    "hollow sphere": SHELL,
    "eighth sphere": SHELL + without_negative(3),
    "eighth cavity": [box(O3, [2, 2, 2]), ball(O3, 1, cut=True)],
    "quarter plate": [box(O3, [4, 4, 1]), rod(1, 0, 1, cut=True)],
    "flange": [rod(2, 0, 0.6), rod(1, 0, 1.5), rod(0.5, -1, 2, cut=True)]
    + [rod(0.18, -1, 1, at, cut=True) for at in ring(6, 1.5)],
    "stepped shaft": [rod(1, 0, 2), rod(0.7, 2, 4), rod(0.5, 4, 5)],
    "keyway": [rod(1, 0, 4), box([-0.25, 0.7, 1], [0.25, 2, 3], cut=True)],
    "lug": [box([-2, -1, 0], [0, 1, 0.6]), rod(1, 0, 0.6), rod(0.45, 0, 0.6, cut=True)],
    "L bracket": [
        box(O3, [3, 2, 0.5]),
        box(O3, [0.5, 2, 3]),
        rod(0.3, -1, 1, (2, 1), cut=True),
        cylinder([-1, 1, 2], [1, 1, 2], 0.3, cut=True),
    ],
    "T bracket": [box([-2, 0, 0], [2, 2, 0.5]), box([-0.25, 0, 0], [0.25, 2, 2])]
    + [rod(0.25, 0, 0.5, (x, 1), cut=True) for x in (-1.2, 1.2)],
    "fillet": [
        box(O3, [3, 2, 1]),
        box(O3, [1, 2, 3]),
        box([1, 0, 1], [1.5, 2, 1.5]),
        cylinder([1.5, 0, 1.5], [1.5, 2, 1.5], 0.5, cut=True),
    ],
    "I beam": [box(O3, [4, 1, 1.5])]
    + [box([0, y, 0.25], [4, y + 0.375, 1.25], cut=True) for y in (0, 0.625)],
    "ball stud": [rod(0.5, 0, 2), ball([0, 0, 2.5], 0.9)],
    "capsule": [rod(1, 0, 2), ball(O3, 1), ball([0, 0, 2], 1)],
    "crossing holes": [
        box([-1] * 3, [1] * 3),
        rod(0.4, -1, 1, cut=True),
        cylinder([-1, 0, 0], [1, 0, 0], 0.4, cut=True),
    ],
    "cross-drilled shaft": [rod(1, -2, 2), cylinder([-2, 0, 0], [2, 0, 0], 0.3, cut=True)],
    "tee": [rod(1, -2, 2), cylinder(O3, [2.5, 0, 0], 1)],
    "pipe tee": [
        rod(1, -2, 2),
        cylinder(O3, [2, 0, 0], 0.8),
        rod(0.6, -2, 2, cut=True),
        cylinder(O3, [2, 0, 0], 0.4, cut=True),
    ],
    "counterbore": [
        box([-1, -1, 0], [1, 1, 1]),
        rod(0.25, 0, 1, cut=True),
        rod(0.5, 0.6, 1, cut=True),
    ],
    "tangent boss": [box([-1, -1, 0], [1, 1, 0.7]), rod(1, 0.7, 2)],
    "slit block": [box(O3, [2, 1, 1]), box([0.99, -1, 0.5], [1.01, 2, 2], cut=True)],
    "penny crack": [box([-1] * 3, [1] * 3), ellipse(O3, [0.5, 0.5, 0.02], cut=True)],
    "edge crack": [PLATE, polygon([[0.999, 0], [1.001, 0], [1, 0.4]], cut=True)],
    "centre crack": [PLATE, ellipse([1, 0.5], [0.3, 0.002], cut=True)],
    "slit": [PLATE, box([0.9995, 0], [1.0005, 0.5], cut=True)],
    "U notch": [PLATE, box([0.95, 0.7], [1.05, 1], cut=True), ball([1, 0.7], 0.05, cut=True)],
    "perforated": [PLATE]
    + [ball([x / 4, y / 4], 0.06, cut=True) for x in range(1, 8) for y in range(1, 4)],
    "wedge": [polygon([O2, [5, -0.3], [5, 0.3]])],
    "gear": [polygon(ring(64, np.tile([1, 1, 1.25, 1.25], 16)[:, None])), ball(O2, 0.3, cut=True)],
    "flat lug": [box([-2, -1], [0, 1]), ball(O2, 1), ball(O2, 0.5, cut=True)],
    "tangent hole": [PLATE, ball([1, 0.3], 0.3, cut=True)],
    "cusps": [box(O2, [1, 1]), ball([1, 1], 1, cut=True)],
}


def random_part(seed):
    """A cube with up to three shapes at any place."""
    rng, shapes = np.random.default_rng(seed), [box(O3, [1, 1, 1])]
    for _ in range(rng.integers(1, 4)):
        at, size, end = rng.uniform([[0], [0.1], [-0.5]], [[1], [0.5], [1.5]], (3, 3)).round(2)
        radius, cut = round(rng.uniform(0.12, 0.4), 2), bool(rng.integers(2))
        round_ones = ball(at, radius, cut=cut), cylinder(at, end, radius, cut=cut)
        choices = [*round_ones, box(at, at + 1.6 * size, cut=cut), ellipse(at, size, cut=cut)]
        shapes.append(choices[rng.integers(4)])
    return shapes


def snapped_part(seed):
    """Three shapes on a coarse grid, which often touch or lie flush."""
    rng, d, shapes = np.random.default_rng(seed), 2 + seed % 2, []
    outlines = np.array([[-1, -1], [1, -1], [0, 1]]), np.array([[-1, 0], [0, -1], [1, 0], [0, 1]])
    for cut in (False, False, True):
        at, size = rng.integers(-1, 2, d) / 2, rng.integers(1, 3, d) / 2
        way = np.eye(d)[rng.integers(d)] * size[1]
        if d == 2:
            own = polygon(at + size * outlines[rng.integers(2)], cut=cut)
        else:
            own = cylinder(at - way, at + way, size[0], cut=cut)
        others = ellipse(at, size, cut=cut), box(at - size, at + size, cut=cut)
        shapes.append([own, own, *others, ball(at, size[0], cut=cut)][rng.integers(5)])
    return shapes
