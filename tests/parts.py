"""Parts made of shapes, and a check of a cloud against the shapes' own equations."""

import numpy as np

from kinsim.solvers.meshless.geometry.schema import Shape

PI = np.pi


def maker(kind, *keys):
    def make(*values, cut=False):
        table = {key: np.asarray(value).tolist() for key, value in zip(keys, values, strict=True)}
        return Shape(**{kind: table}, subtract=cut)

    return make


box, ball = maker("box", "low", "high"), maker("ball", "center", "radius")
polygon, ellipse = maker("polygon", "points"), maker("ellipse", "center", "radii")
cylinder = maker("cylinder", "start", "end", "radius")

COOK = [[0, 0], [48, 44], [48, 60], [0, 44]]
ELL = polygon([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]])
O2, O3, SKEW = [0, 0], [0, 0, 0], np.array([1, 2, 2]) / 3
ROD = cylinder([0, 0, -1], [0, 0, 1], 0.5)
# Each with its volume, if that has a formula, and its nodes with a face for each axis.
DOMAINS = {
    "Cook": ([polygon(COOK)], 1440, 4),
    "L": ([ELL], 3, 6),
    "elliptic hole": ([box([-2, -1], [2, 1]), ellipse(O2, [1, 0.5], cut=True)], 8 - PI / 2, 4),
    "LE1": (
        [
            ellipse(O2, [3.25, 2.75]),
            ellipse(O2, [2, 1], cut=True),
            box([-4, -4], [0, 4], cut=True),
            box([-4, -4], [4, 0], cut=True),
        ],
        PI / 4 * (3.25 * 2.75 - 2),
        4,
    ),
    "fillet": ([ELL, box([1, 1], [1.5, 1.5]), ball([1.5, 1.5], 0.5, cut=True)], 3.25 - PI / 16, 7),
    "elliptic fillet": (
        [ELL, box([1, 1], [1.7, 1.5]), ellipse([1.7, 1.5], [0.7, 0.5], cut=True)],
        3.35 - 0.35 * PI / 4,
        7,
    ),
    "shared side": ([polygon([O2, [2, 0], [0, 1]]), polygon([[2, 0], [1, 2], [0, 1]])], 2.5, 4),
    "house": ([box(O2, [2, 1]), polygon([[0, 1], [2, 1], [1, 2]])], 3, 5),
    "crossed ellipses": ([ellipse(O2, [2, 1]), ellipse(O2, [1, 2])], 8 * np.arctan(2), 4),
    "ellipsoid": ([ellipse(O3, [1.5, 1, 0.8])], 1.6 * PI, 0),
    "skew pipe": ([cylinder(O3, SKEW, 1), cylinder(O3, SKEW, 0.5, cut=True)], 0.75 * PI, 0),
    "quarter pipe": (
        [
            cylinder(O3, [0, 0, 1], 2),
            cylinder([0, 0, -1], [0, 0, 2], 1, cut=True),
            box([-2, -2, 0], [0, 2, 1], cut=True),
            box([-3, -3, -1], [3, 0, 2], cut=True),
        ],
        0.75 * PI,
        8,
    ),
    "drilled": (
        [box([-1] * 3, [1] * 3), cylinder([0, 0, -1], [0, 0, 1], 0.5, cut=True)],
        8 - PI / 2,
        8,
    ),
    "equal cross": ([ROD, cylinder([-1, 0, 0], [1, 0, 0], 0.5)], PI - 2 / 3, 0),
    "unequal cross": ([ROD, cylinder([-1, 0.1, 0], [1, 0.1, 0.2], 0.3)], None, 0),
    "tangent branch": ([ROD, cylinder([-1, 0.2, 0], [1, 0.2, 0], 0.3)], None, 0),
    "capsule": ([cylinder(O3, SKEW, 0.5), ball(SKEW, 0.5)], PI / 4 + PI / 12, 0),
    "dished end": ([ROD, ellipse([0, 0, 1], [0.5, 0.5, 0.3])], PI / 2 + PI / 20, 0),
    "stacked": ([ROD, cylinder([0, 0, 2], [0, 0, 1], 0.5)], 0.75 * PI, 0),
    "twin rods": ([ROD, cylinder([0.5, 0, -1], [0.5, 0, 1], 0.5)], 2 * PI / 3 + 3**0.5 / 4, None),
    "rounded edge": (
        [
            box([-1, -1, -1], [0.5, 0.5, 1]),
            box([0, 0, -1], [0.5, 0.5, 1], cut=True),
            ROD,
        ],
        4 + PI / 8,
        None,
    ),
    "bitten ellipsoid": ([ellipse(O3, [1.5, 1, 0.8]), ball([1, 0.5, 0.4], 0.7, cut=True)], None, 0),
    "crossed spheroids": (
        [ellipse(O3, [2, 1, 1]), ellipse(O3, [1, 2, 1])],
        16 / 3 * 2 * np.arctan(2),
        0,
    ),
}


def level(shape, points):
    """Zero on the shape's boundary, and with its normal as the direction of the gradient."""
    if solid := shape.box:
        return np.maximum(solid.low - points, points - solid.high).max(axis=1)
    if solid := shape.ball:
        return np.linalg.norm(points - solid.center, axis=1) - solid.radius
    if solid := shape.ellipse:
        return np.linalg.norm((points - solid.center) / solid.radii, axis=1) - 1
    if solid := shape.cylinder:
        axis = np.subtract(solid.end, solid.start)
        length, relative = np.linalg.norm(axis), points - solid.start
        radial = np.linalg.norm(np.cross(relative, axis), axis=1) / length - solid.radius
        return np.maximum(radial, np.abs(relative @ axis / length - length / 2) - length / 2)
    z, a = (points @ [1, 1j])[:, None], np.array(shape.polygon.points) @ [1, 1j]
    b = np.roll(a, -1)
    distance = np.abs(z - a - ((z - a) / (b - a)).real.clip(0, 1) * (b - a)).min(axis=1)
    winding = np.angle((b - z) * np.conj(a - z)).sum(axis=1)
    return np.where(np.abs(winding) > PI, -distance, distance)


def inside(shapes, points):
    found = np.zeros(len(points), bool)
    for shape in shapes:
        found[level(shape, points) < 1e-13] = not shape.subtract
    return found


def assert_on_the_true_boundary(shapes, cloud):
    faces, h = cloud.faces, cloud.local_spacing[cloud.faces.node, None]
    assert inside(shapes, cloud.position[~cloud.on_boundary]).all()
    assert inside(shapes, faces.probe - 1e-7 * h * faces.normal).all()
    assert not inside(shapes, faces.probe + 1e-7 * h * faces.normal).any()
    for index, shape in enumerate(shapes):
        own = faces.shape == index
        assert np.abs(level(shape, cloud.position[faces.node[own]])).max(initial=0) < 1e-10
        own &= np.bincount(faces.node)[faces.node] == 1
        points, steps = faces.probe[own], 1e-6 * cloud.spacing * np.eye(cloud.dimension)
        slope = np.transpose([level(shape, points + e) - level(shape, points - e) for e in steps])
        slope /= np.linalg.norm(slope, axis=1, keepdims=True) * (-1 if shape.subtract else 1)
        np.testing.assert_allclose(faces.normal[own], slope, atol=1e-6)


def tables_of(name):
    return [shape.model_dump(mode="json", exclude_none=True) for shape in DOMAINS[name][0]]
