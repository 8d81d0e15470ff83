"""Normal modes of symmetric lattices must not depend on rounding."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg

import ddnls

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TRAP = 0.01 * (np.arange(41) - 20) ** 2
BONDS = 1 + np.random.default_rng(4).uniform(-0.5, 0.5, 60)
# Epsilon, the bonds and the ends.
SIMPLE = {
    "trap": (TRAP, None, "fixed"),
    "clean": (np.zeros(101), None, "fixed"),
    "bond disorder": (np.zeros(60), BONDS, "fixed"),
    "SSH": (np.zeros(80), np.tile([0.4, 1], 40), "fixed"),
    "double well": (3.0 * (abs(np.arange(50) - 24.5) < 3), None, "fixed"),
    "ring with bond disorder": (np.zeros(60), BONDS, "periodic"),
    "ring with a defect": (1.0 * (np.arange(30) == 0), None, "periodic"),
}
DEGENERATE = {
    "ring": (np.zeros(40), None, "periodic"),
    "SSH ring": (np.zeros(40), np.tile([0.4, 1], 20), "periodic"),
    "two chains": (np.zeros(40), 1.0 * (np.arange(40) != 19), "fixed"),
    "square": (np.zeros((7, 7)), None, "fixed"),
    "torus": (np.zeros((4, 4, 4)), None, "periodic"),
}


def modes_of(epsilon, bonds, boundary, constant=0.0):
    state = ddnls.State(epsilon[None] + constant, epsilon[None], epsilon[None], hopping_1=bonds)
    return ddnls.normal_modes(state, boundary=boundary)


def assert_alike_at_any_constant(lattice):
    first = modes_of(*lattice)
    flat = first.vectors.reshape(len(first.vectors), -1)
    np.testing.assert_allclose(flat @ flat.T, np.eye(len(flat)), atol=1e-12)
    for constant in (0.5, 1, -7.3):
        other = modes_of(*lattice, constant)
        np.testing.assert_allclose(other.frequencies - constant, first.frequencies, atol=1e-12)
        np.testing.assert_allclose(other.centres, first.centres, atol=1e-6)
        np.testing.assert_allclose(other.vectors, first.vectors, atol=1e-4)


@pytest.mark.parametrize("kind", SIMPLE)
def test_a_constant_in_epsilon_changes_no_mode(kind):
    assert_alike_at_any_constant(SIMPLE[kind])


@pytest.mark.parametrize("kind", DEGENERATE)
def test_degenerate_modes_follow_a_rule_and_warn(kind):
    with pytest.warns(RuntimeWarning, match="modes are degenerate"):
        assert_alike_at_any_constant(DEGENERATE[kind])


def test_modes_with_one_centre_go_by_frequency_and_begin_positive():
    modes = modes_of(*SIMPLE["trap"])
    central = modes.frequencies[abs(modes.centres - 21) < 1e-6]
    assert len(central) > 20
    assert (np.diff(central) > 0).all()
    for vector in modes.vectors:
        assert vector[abs(vector) > abs(vector).max() / 2][0] > 0
    starts = ({"epsilon": TRAP + c, "psi": 1.0 * (TRAP == 0)} for c in (0, 0.5, 1))
    runs = (ddnls.run(**start, tau=0.1, steps=0, snapshots=1) for start in starts)
    assert np.ptp([ddnls.mode_observables(run).m2 for run in runs]) < 1e-8


def test_on_a_random_lattice_the_largest_value_stays_positive():
    vectors = ddnls.normal_modes(ddnls.Simulation(sites=500, tau=0.1).state).vectors
    assert (vectors.max(axis=1) > -vectors.min(axis=1)).all()


def test_a_packet_of_modes_does_not_depend_on_the_blas():
    code = """if True:
        import ddnls, pickle, sys
        kinds = [{}, {"hopping_disorder": 1}, {"hopping": [0.5, 1] * 50}, {"boundary": "periodic"}]
        starts = [ddnls.mode_packet(sites=100, disorder=0, packet_width=w, **kind).psi
                  for kind in kinds for w in (1, 4)]
        sys.stdout.buffer.write(pickle.dumps(starts))"""
    packets = [
        pickle.loads(
            subprocess.check_output(
                [sys.executable, "-Wignore", "-c", code],
                env=os.environ | {"OPENBLAS_CORETYPE": core},
            )
        )
        for core in ("Nehalem", "Sandybridge", "Haswell")
    ]
    np.testing.assert_allclose(packets[1:], packets[:1] * 2, atol=1e-8)
    lowest = np.sqrt(2 / 101) * np.sin(np.pi * np.arange(1, 101) / 101)
    np.testing.assert_allclose(abs(packets[0][0][0]), lowest, atol=1e-12)


@pytest.mark.parametrize("old_scipy", [False, True])
def test_binary_disorder_has_its_modes(old_scipy, monkeypatch):
    def fail(*_, **__):
        raise linalg.LinAlgError

    if old_scipy:
        monkeypatch.delattr(linalg.lapack, "dstevd", raising=False)
        monkeypatch.setattr(linalg, "eigh_tridiagonal", fail)
    epsilon = 100.0 * np.random.default_rng(1).integers(0, 2, 1000)
    modes = modes_of(epsilon, None, "fixed")
    matrix = np.diag(epsilon) - np.eye(1000, k=1) - np.eye(1000, k=-1)
    turned = modes.frequencies[:, None] * modes.vectors
    np.testing.assert_allclose(modes.vectors @ matrix, turned, atol=1e-8)
    np.testing.assert_allclose(modes.vectors @ modes.vectors.T, np.eye(1000), atol=1e-12)
