import numpy as np
import pytest

from flocking.study import fit

pytestmark = pytest.mark.validation


@pytest.mark.filterwarnings("ignore:.*too few birds inside its border")
def test_dmbsmf_is_fitted_to_a_profile_that_is_densest_at_the_border():
    """The search starts from no bias inside, which is `smf`."""
    bounds = {"edge": (0.3, 1), "slope": (-1.5, 0.5), "intercept": (-0.5, 0.5)}
    start = {"edge": 0.5, "slope": 0, "intercept": 0}
    run = {"n": 600, "steps": 200, "start": "aligned", "seed": 1}
    profile = [0, 0.5, 1], [1, 0.75, 0.5]
    found = fit("dmbsmf", bounds, to_profile=profile, iterations=20, replicas=1, workers=1, **start, **run)
    assert found.loss < found.history["loss"].iloc[0] / 4
    assert (np.diff(found.comparison["reached"]) < 0).all()
