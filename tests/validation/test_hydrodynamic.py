"""A shortened run against one from an independent implementation of the same equations."""

import pytest

import flocking

pytestmark = pytest.mark.validation


def test_order_without_coupling():
    sim = flocking.Simulation("hydrodynamic", box=128, coupling=0, start="aligned", seed=1, threads=1)
    assert sim.run(8000, warmup=2000, every=10).summary["polarisation"].mean == pytest.approx(0.45, abs=0.08)
