"""Currents and time averages: their formulas, and their bits through restarts, MPI and merges."""

import os
import pickle
import signal

import h5py
import numpy as np
import pytest
from conftest import (
    assert_same_run,
    assert_same_state,
    command,
    needs_mpi,
    ranks,
    steps_done,
    wait_for,
)
from matplotlib import pyplot

import ddnls

LONG_BONDS = {
    "vectors": [[1.0]],
    "sites": [[0.0], [0.5]],
    "bonds": [[0, 1, [0], -1.0], [1, 0, [1], -0.5, 0.2], [0, 0, [3], 0.3, 0.1]],
}


def scattered_matrix():
    random = np.random.default_rng(5)
    half = np.triu(random.normal(size=(9, 9)) + 1j * random.normal(size=(9, 9)), 1) / 3
    return {"matrix": half + half.conj().T, "positions": random.integers(0, 5, (9, 2))}


def by_the_formulas(result, psi):
    """Return the density, the energy density and the two currents of realization 0."""
    p, psi = result.parameters, psi[0].ravel()
    matrix, w = result.matrix().toarray(), abs(psi) ** 2
    rate = -1j * (matrix @ psi + p["beta"] * w * psi)
    norm = -2 * (psi.conj()[:, None] * matrix * psi).imag
    energy = (matrix * (rate.conj()[:, None] * psi - psi.conj()[:, None] * rate)).real
    if "matrix" in p.get("lattice", ""):
        layers = np.unique(result.positions[:, 0], return_inverse=True)[1]
    else:
        layers = np.arange(len(psi)) // result.state.q[0, 0].size
    count, ring = layers.max() + 1, p["boundary"] == "periodic"
    ahead = layers - layers[:, None]
    ahead = (ahead + count // 2) % count - count // 2 if ring else ahead
    crosses = [((cut - layers) % count)[:, None] < ahead for cut in range(count - 1 + ring)]
    currents = [[flow[bonds].sum() for bonds in crosses] for flow in (norm, energy)]
    return [w, (psi.conj() * (matrix @ psi)).real + p["beta"] / 2 * w**2, *currents]


@pytest.mark.parametrize(
    "options",
    [
        {"sites": 22},
        {"sites": 22, "scheme": "LN4P", "tau": 0.1, "boundary": "periodic"},
        {"epsilon": 50 + np.sin(np.arange(20)), "precision": "single", "tau": 0.1},
        {"epsilon": 50 + np.sin(np.arange(20)), "scheme": "auto"},
        {"shape": (6, 4), "hopping_disorder": 0.5, "drive_tilt": 0.4, "drive_frequency": 2},
        {"shape": (5, 3), "lattice": "honeycomb", "flux": 0.1, "dephasing": 0.3},
        {"sites": 9, "lattice": LONG_BONDS},
        {"sites": 9, "lattice": LONG_BONDS, "boundary": "periodic"},
        scattered_matrix(),
    ],
    ids=range(9),
)
def test_averages_are_the_means_of_the_formulas_and_change_no_bit(options):
    options = options | {"steps": 9, "sample_every": 1, "snapshots": 1, "realizations": 2}
    plain = ddnls.run(**options)
    result = ddnls.run(**options, average_every=2, average_from=plain.time[4])
    assert_same_state(result.state, plain.state)
    assert plain.averages is plain.snapshots[0].averages is None
    assert {*result.observables} - {*plain.observables} == {"norm_current", "energy_current"}

    values = [by_the_formulas(result, snapshot.state.psi) for snapshot in result.snapshots]
    late = result.snapshots[-1].averages.since(result.snapshots[5].averages)
    for k, name in enumerate(["density", "energy_density", "norm_current", "energy_current"]):
        for averages, steps in ((result.averages, (4, 6, 8)), (late, (6, 8))):
            assert averages.count == len(steps)
            wanted = np.mean([values[step][k] for step in steps], axis=0)
            np.testing.assert_allclose(averages[name][0].ravel(), wanted, atol=1e-11)
        if k >= 2:
            np.testing.assert_allclose(result[name][0], [np.mean(v[k]) for v in values], atol=1e-11)
    assert result.averages.density.shape == result.state.q.shape
    assert np.isnan(result.snapshots[3].averages.density).all()


def test_averages_that_cannot_begin_warn():
    with pytest.warns(RuntimeWarning, match="begin at t = 200, after the run's end"):
        result = ddnls.run(psi=[1, 1], scheme="auto", t_end=100, average_every=100)
    assert result.averages.count == 0


def test_a_lattice_without_cuts_has_no_currents():
    ddnls.run(psi=[2], steps=4, average_every=1, snapshots=1, output="a.h5")
    result = ddnls.load("a.h5")
    for averages in (result.averages, result.snapshots[-1].averages):
        assert averages.norm_current.shape == (1, 0)
        assert averages.density.item() == pytest.approx(4)
    assert np.isnan(result["norm_current"]).all()


OPEN = ["run", "--sites", 24, "--density", 0, "--end-baths", 0.5, "--temperature", "2,1"]
OPEN += ["--dephasing", 0.1, "--drive-tilt", 0.2, "--drive-frequency", 1.7, "--loss", 0.01]
OPEN += ["--tolerance", 0.02, "--average-every", 3, "--snapshots", 8, "--threads", 1, "--lyapunov"]


def assert_same_averages(one, other):
    assert_same_run(one, other)
    a, b = ddnls.load(one), ddnls.load(other)
    assert a.averages.count > 0
    for x, y in zip([a, *a.snapshots], [b, *b.snapshots], strict=True):
        np.testing.assert_equal(dict(x.averages), dict(y.averages))


@pytest.mark.parametrize("scheme", ["AEO4BM", "auto"])
def test_kills_and_merges_keep_the_bits(start, scheme):
    run = [*OPEN, "--scheme", scheme, "--t-end", 3000]
    command(*run, "--realizations", 3, "--output", "whole.h5")
    command(*run, "--first-realization", 1, "--realizations", 2, "--output", "rest.h5")
    process = start(*run, "--checkpoint-every", 0, "--output", "first.h5")
    wait_for(lambda: os.path.exists("first.h5") and steps_done("first.h5") > 10)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert not ddnls.load("first.h5").finished
    command("resume", "first.h5")
    command("merge", "merged.h5", "rest.h5", "first.h5")
    assert_same_averages("merged.h5", "whole.h5")
    assert not [name for name in os.listdir() if ".kept" in name]


@needs_mpi
def test_ranks_keep_the_bits():
    run = [*OPEN, "--t-end", 20, "--realizations", 5, "--first-realization", 3]
    command(*run, "--output", "1.h5")
    command(*run, "--output", "2.h5", launcher=ranks(2))
    assert_same_averages("2.h5", "1.h5")


def test_the_file_the_csv_and_python_show_them():
    header = command(*OPEN, "--t-end", 5, "--output", "a.h5", "--csv", "-").stdout.splitlines()[0]
    assert header.endswith("max_density,norm_current,energy_current")
    result = ddnls.load("a.h5")
    with h5py.File("a.h5") as file:
        np.testing.assert_array_equal(file["averages/norm_current"], result.averages.norm_current)
        assert file["averages"].attrs["count"] == result.steps_done // 3
    copy = pickle.loads(pickle.dumps(result))
    for other in (copy, ddnls.Simulation.load("a.h5")):
        np.testing.assert_equal(dict(other.averages), dict(result.averages))
    assert copy.snapshots[-1].averages.count == result.snapshots[-1].step // 3
    assert result.to_xarray()["average_norm_current"].dims == ("realization", "cut")

    density, current, _, _, _ = ddnls.plot(result).axes
    np.testing.assert_allclose(density.lines[0].get_ydata(), result.averages.density[0])
    np.testing.assert_allclose(current.lines[0].get_ydata(), result.averages.norm_current[0])
    sampled = ddnls.run(**scattered_matrix(), t_end=3, currents=True)
    np.testing.assert_allclose(
        ddnls.plot(sampled, panels="current").axes[0].lines[0].get_ydata(),
        sampled["norm_current"][0],
    )
    with pytest.raises(ddnls.InputError, match="average_every"):
        ddnls.plot(sampled, panels="average_density")
    pyplot.close("all")
