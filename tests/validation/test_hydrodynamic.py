"""Shortened runs against an independent implementation of the same equations, and against the paper."""

import pytest

import flocking

pytestmark = pytest.mark.validation


def order(coupling, steps):
    sim = flocking.Simulation("hydrodynamic", box=128, coupling=coupling, start="aligned", seed=1, threads=1)
    return sim.run(steps, warmup=steps // 4, every=10).summary["polarisation"].mean


def test_order_without_coupling():
    assert order(0, 8000) == pytest.approx(0.45, abs=0.08)


def test_coupling_destroys_order_and_more_restores_it():
    assert order(1, 600) < 0.2
    assert order(10, 600) > 0.5
