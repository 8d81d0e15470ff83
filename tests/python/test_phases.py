"""Errors in the linear frequencies, which the energy does not show, against exact answers."""

import re
import warnings

import numpy as np
import pytest
from conftest import command, make_older
from scipy import linalg

import ddnls

FAST = {"scheme": "auto", "precision": "auto", "quiet": True}
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*reached the end:RuntimeWarning")


def on_site(sites, site):
    return np.arange(sites) == site


def ladder(period=64, sites=201):
    """All the norm is back on its site after each period."""
    epsilon = 2 * np.pi / period * (np.arange(sites) - sites // 2)
    return {"epsilon": epsilon, "psi": on_site(sites, sites // 2) * 1.0}


def exact(epsilon, psi, time, hopping=None):
    bonds = np.ones(len(psi)) if hopping is None else hopping
    frequencies, modes = linalg.eigh_tridiagonal(epsilon, -bonds[:-1])
    return modes @ (np.exp(-1j * frequencies * time) * (modes.T @ psi))


def warned_run(**options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = ddnls.run(**options)
    return result, any("phases hold" in text for text in result.warnings)


def save_table(name, epsilon, psi):
    np.savetxt(name, np.c_[epsilon, psi, 0 * psi], header="epsilon re im")


@pytest.mark.parametrize(("tolerance", "lost"), [(1e-3, 2e-3), (1e-4, 2e-4)])
def test_a_stark_ladder_returns_to_its_site_on_the_fast_path(tolerance, lost):
    result = ddnls.run(**ladder(), **FAST, beta=0, tolerance=tolerance, t_end=64000)
    assert abs(result.state.psi[0, 100]) ** 2 == pytest.approx(1, abs=lost)
    assert result["m2"][0, -1] < 3e-3


def test_a_weakly_nonlinear_ladder_is_nearer_at_a_smaller_tolerance():
    def m2(**options):
        return ddnls.run(**ladder(), beta=0.001, t_end=6400, **options)["m2"][0, -1]

    right = m2(scheme="AEO8KL", tau=0.1)
    assert right == pytest.approx(0.0195, abs=5e-5)
    loose, tight = (abs(m2(**FAST, tolerance=tolerance) - right) for tolerance in (1e-3, 1e-4))
    assert 2 * tight < loose < 0.02 * right


SITES = np.arange(80)
ORDERED = {
    "steep ladder": ladder(period=20, sites=61),
    "trap": {"epsilon": 0.004 * (SITES - 40) ** 2, "psi": np.exp(-((SITES - 30) ** 2) / 20)},
    "perfect transfer": {
        "epsilon": 0.0 * SITES,
        "hopping": np.sqrt((SITES + 1) * (79 - SITES)) / 30,
        "psi": on_site(80, 0) * 1.0,
    },
    "period 3": {"epsilon": 1.5 * (SITES % 3), "psi": on_site(80, 31) * 1.0},
    "quasiperiodic": {"epsilon": 3 * np.cos(3.883222 * SITES), "psi": on_site(80, 40) * 1.0},
    "clean": {"epsilon": 0.0 * SITES, "psi": on_site(80, 40) * 1.0},
}


@pytest.mark.parametrize("kind", ORDERED)
@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_phases_on_other_ordered_lattices_follow_the_tolerance_or_warn(kind, tolerance):
    lattice, time = ORDERED[kind], 4e4
    result, warned = warned_run(**lattice, **FAST, beta=0, tolerance=tolerance, t_end=time)
    error = result.state.psi[0] - exact(**lattice, time=time)
    radians = linalg.norm(error) / linalg.norm(lattice["psi"])
    # The trap never takes LN2P, and so keeps its released steps.
    assert warned == (radians > 0.1) == (kind == "trap")
    # The frequencies are steered to a thousandth of the tolerance, by a noisy measure.
    assert warned or radians < 2e-3 * tolerance * time


def test_a_ladder_along_one_axis_of_a_random_plane_is_not_random():
    line = ladder(period=16, sites=32)
    across = np.random.default_rng(2).uniform(-1, 1, 8)
    plane = {"epsilon": across[:, None] + line["epsilon"], "shape": (8, 32)}
    psi = np.outer(on_site(8, 4), line["psi"])
    result = ddnls.run(**plane, psi=psi, **FAST, beta=0, tolerance=1e-3, t_end=2e4)
    wanted = np.outer(exact(across, on_site(8, 4), 2e4), exact(**line, time=2e4))
    assert linalg.norm(result.state.psi[0] - wanted) < 0.03


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "LN2P", "tau": 0.1},
        {"scheme": "LN2P", "tau": -0.1, "precision": "single"},
        FAST | {"tolerance": 1e-2},
    ],
)
def test_a_run_whose_phases_are_lost_warns(options):
    assert warned_run(**ladder(), **options, beta=0, t_end=64000)[1]
    assert not warned_run(**ladder(), **options, beta=0, t_end=640)[1]


def test_a_simulation_warns_too():
    simulation = ddnls.Simulation(**ladder(), beta=0, scheme="LN2P", tau=0.1)
    with pytest.warns(RuntimeWarning, match="phases hold only"):
        simulation.advance_to(64000)


@pytest.mark.parametrize("kind", ["uniform", "weak", "binary", "bonds", "with a tilt"])
def test_given_disorder_keeps_the_fast_path_and_its_silence(kind):
    numbers = np.random.default_rng(7).uniform(-0.5, 0.5, (6, 200))
    lattice = {
        "uniform": {"epsilon": 4 * numbers},
        "weak": {"epsilon": 0.2 * numbers},
        "binary": {"epsilon": 2.0 * (numbers > 0)},
        "bonds": {"epsilon": 0 * numbers, "hopping": 1 + numbers},
        "with a tilt": {"epsilon": 2 * numbers + np.linspace(-1, 1, 200)},
    }[kind]
    result = ddnls.run(**lattice, **FAST, beta=0, tolerance=1e-3, t_end=3e4)
    assert set(result.gears["scheme"]) == {"LN2P"}


def test_a_strong_nonlinearity_rules_the_resonances():
    options = ladder() | {"scheme": "LN2P", "tau": 0.1, "t_end": 64000}
    options["psi"] = np.exp(-((np.arange(201) - 100) ** 2) / 200)
    assert warned_run(**options, beta=1e-4)[1]
    strong, warned = warned_run(**options, beta=0.1)
    assert strong["scaled_energy_error"].max() < 1e-3
    assert not warned


@pytest.mark.parametrize("step", ["LN2P --tau 0.1", "LN4P --tau 0.13", "AEO4BM --tau 0.2"])
def test_the_summary_says_how_long_the_phases_hold(step):
    trap = ORDERED["trap"]
    save_table("trap.dat", **trap)
    options = ["--initial", "trap.dat", "--beta", 0, "--t-end", 2e4, "--output", "a.h5"]
    told = command("run", *options, "--scheme", *step.split()).stderr
    (line,) = re.findall(r"linear phases +hold to about t = \S+\n", told)
    assert line in command("info", "a.h5").stdout
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = ddnls.load("a.h5")
    error = result.state.psi[0] - exact(**trap, time=result.time[-1])
    radians = linalg.norm(error) / linalg.norm(trap["psi"])
    assert float(line.split()[-1]) == pytest.approx(0.1 / radians * 2e4, rel=0.5)


def test_an_older_file_whose_phases_were_lost_gets_the_warning():
    save_table("ladder.dat", **ladder())
    options = ["--initial", "ladder.dat", "--beta", 0, "--scheme", "LN2P", "--tau", 0.1]
    command("run", *options, "--t-end", 64000, "--output", "a.h5")
    make_older("a.h5", 3)
    assert "phases hold only" in command("info", "a.h5").stdout
