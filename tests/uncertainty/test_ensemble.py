import numpy as np
import pytest
import xarray

import kinsim
from kinsim.runner.figure import draw
from support import CONFIGS, assert_same_bits

TWO_LAWS = {
    "parameters.damping": {"normal": [0.2, 0.02]},
    "parameters.height": {"uniform": [1, 3]},
    "parameters.doubled": "2*height",
    "amplitude": "doubled/2",
    "uncertainty.order": 7,
}


def test_statistics_of_a_product_match_their_closed_forms(toy):
    result = kinsim.run(toy, overrides=TWO_LAWS)
    t = result.t
    mean, square = np.exp(-0.2 * t + (0.02 * t) ** 2 / 2), np.exp(-0.4 * t + 2 * (0.02 * t) ** 2)
    variance = 13 / 3 * square - 4 * mean**2
    np.testing.assert_allclose(result["size"], 2 * mean, rtol=1e-10)
    np.testing.assert_allclose(result["size_std"] ** 2, variance, rtol=1e-9)
    alone = np.array([4 * (square - mean**2), mean**2 / 3]).T / variance[:, None]
    np.testing.assert_allclose(result["sobol/first/size"], alone, atol=1e-9)
    np.testing.assert_allclose(result["sobol/total/size"], 1 - alone[:, ::-1], atol=1e-9)
    assert list(result["sobol/parameter"]) == ["damping", "height"]
    assert result["chaos/degree"][1].tolist() == [0, 1]
    np.testing.assert_allclose(result["chaos/size"][:, 1], mean / 3**0.5, rtol=1e-9)
    damping, height = result["nodes/parameters/damping"], result["nodes/parameters/height"]
    np.testing.assert_allclose(result["nodes/size"], height * np.exp(-np.outer(t, damping)))
    np.testing.assert_allclose(result["nodes/size"] @ result["nodes/weight"], result["size"])
    x = result.fields["x"]
    np.testing.assert_allclose(result.fields["ramp_std"][-1], result["wave_std"][-1] * x)
    assert result.summary["theory_rate"] == -0.2


def test_it_resumes_opens_in_xarray_and_plots_with_bands(toy):
    kinsim.run(toy, "a.h5", TWO_LAWS | {"time.end": 5})
    extended = kinsim.run(toy, "a.h5", TWO_LAWS, resume=True)
    assert_same_bits(extended, kinsim.run(extended.case))
    with xarray.open_datatree("a.h5") as tree:
        assert tree["nodes/wave"].dims == ("t", "node")
        assert tree["nodes/parameters/height"].dims == ("node",)
        assert tree["sobol/first/wave"].dims == ("t", "parameter")
    assert all(axes.collections for axes in draw([extended]).axes)
    with pytest.raises(kinsim.CaseError, match=r"parameters\.height: was uniform"):
        kinsim.run(toy, "a.h5", TWO_LAWS | {"parameters.height": {"uniform": [0, 4]}}, resume=True)


def test_a_steady_solver_gets_it_too():
    result = kinsim.run(
        {"solver": "parabola", "height": "h", "parameters": {"h": {"gamma": [4, 2]}}}
    )
    assert (result.summary["top"], result.summary["top_std"]) == pytest.approx((8, 4))
    np.testing.assert_allclose(result.fields["u_std"], 4 * result.fields["x"] ** 2)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"parameters.alpha": {"normal": [0.1, 0.4]}}, r"density.*Gauss node alpha = -1\.2"),
        ({"parameters.alpha": {"uniform": [0, 0.1]}, "uncertainty.order": 1e9}, "over the limit"),
        ({"uncertainty.nodes": 3}, "at least 6"),
    ],
)
def test_refusals(overrides, message):
    with pytest.raises(kinsim.CaseError, match=message):
        kinsim.run(CONFIGS / "landau.toml", overrides=overrides)
