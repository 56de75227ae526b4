import numpy as np
import pytest
from scipy.stats import qmc

from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.points import halton
from kinsim.solvers.meshless.geometry.schema import CloudTable, Shape
from kinsim.solvers.meshless.geometry.shapes.box import Side
from kinsim.solvers.meshless.geometry.shapes.interface import Solid

TURNED = {2: np.array([[3, 4], [-4, 3]]) / 5, 3: np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]]) / 3}


class TurnedCube(Solid):
    center: tuple[float, ...]
    half: float

    @property
    def bounds(self):
        reach = self.half * np.abs(TURNED[len(self.center)]).sum(axis=0)
        return self.center + np.array([-reach, reach])

    def mapped(self, to_local):
        center, moved = to_local(np.add.outer([0, self.half], self.center))
        return TurnedCube(center=tuple(center), half=moved[0] - center[0])

    def contains(self, points, margin):
        turned = (points - self.center) @ TURNED[len(self.center)].T
        return np.abs(turned).max(axis=1) <= self.half + margin

    def surfaces(self, shape):
        axes = TURNED[len(self.center)]
        spans = np.add.outer(axes @ self.center, [-self.half, self.half])
        return [
            Side(shape, axes[k], level, np.delete(axes, k, 0), np.delete(spans, k, 0))
            for k in range(len(axes))
            for level in spans[k]
        ]


class WiderShape(Shape):
    turned: TurnedCube | None = None


@pytest.mark.parametrize(("dimension", "corners"), [(2, 5), (3, 10)])
def test_a_new_shape_is_one_class_and_one_key(dimension, corners):
    axes = TURNED[dimension]
    bite = {"center": axes.sum(axis=0).tolist(), "radius": 0.9}
    cube = WiderShape(turned={"center": [0] * dimension, "half": 1})
    cloud = build_cloud([cube, WiderShape(ball=bite, subtract=True)], CloudTable(), 0)
    turned, faces = cloud.position @ axes.T, cloud.faces
    depth = np.minimum(1 - np.abs(turned).max(axis=1), np.linalg.norm(turned - 1, axis=1) - 0.9)
    assert np.abs(depth[cloud.on_boundary]).max() < 1e-12
    assert depth[~cloud.on_boundary].min() > 0.4 * cloud.spacing
    flat = faces.shape == 0
    np.testing.assert_allclose((faces.normal * cloud.position[faces.node]).sum(axis=1)[flat], 1)
    assert (np.bincount(faces.node) >= dimension).sum() == corners
    assert len(cloud.position) == pytest.approx(2000, rel=0.08)


def test_the_halton_sequence_is_scipys():
    np.testing.assert_allclose(halton(500, 3), qmc.Halton(3, scramble=False).random(500))
