"""`--scheme auto` beyond the paper's physics: faint waves, walls, and constants in epsilon."""

import os
import re
import shutil
from itertools import product

import h5py
import numpy as np
import pytest
from conftest import ROOT, assert_same_run, command

import ddnls

pytestmark = pytest.mark.filterwarnings("ignore:.*has reached the:RuntimeWarning")
INPUTS = ROOT / "tests/data/potentials"
ONE_CORE = {"threads": 1, "backend": "cpu", "quiet": True}


def wall(rng, x):
    return np.where(
        abs(x) > rng.integers(6, 50), rng.choice([-1, 1]) * 10 ** rng.uniform(0.3, 3), 0
    )


def barriers(rng, x):
    gap, height = rng.integers(5, 40), 10 ** rng.uniform(0.3, 1.5)
    inner = np.where((abs(x) > gap) & (abs(x) <= gap + rng.integers(1, 4)), height, 0)
    return inner + np.where(x > gap + 12, 10 ** rng.uniform(1, 2.7), 0)


def ladder(rng, x):
    return rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 0.5) * (x - x.min())


def trap(rng, x):
    return np.minimum((abs(x) / rng.uniform(1.5, 20)) ** rng.choice([2, 4]), 300)


def impurities(rng, x):
    heights = rng.choice([-1, 1], x.shape) * 10 ** rng.uniform(0, 2.7, x.shape)
    return np.where(rng.random(x.shape) < 0.04, heights, 0)


def heavy_tails(rng, x):
    return np.clip(10 ** rng.uniform(-1.5, 0) * rng.standard_cauchy(x.shape), -500, 500)


def offset(rng, x):
    return rng.uniform(-2, 2, x.shape) + rng.choice([-1, 1]) * 10 ** rng.uniform(0, 5)


POTENTIALS = [wall, barriers, ladder, trap, impurities, heavy_tails, offset]


def random_problem(potential, seed):
    """A potential along one axis, at times with disorder or a constant, and some packet."""
    rng = np.random.default_rng([seed, POTENTIALS.index(potential)])
    shape = (110, 6) if seed % 4 == 3 else (int(rng.integers(200, 400)),)
    x = np.indices(shape)[0] - shape[0] // 2
    epsilon = potential(rng, x) + rng.choice([0, 0, 1, 4]) * rng.uniform(-0.5, 0.5, shape)
    epsilon += rng.choice([0, 0, 30, -1000])
    width = rng.uniform(0.5, 4)
    psi = [
        np.exp(2j * np.pi * rng.random(shape)) * (abs(x) < width),
        np.exp(-((x / width) ** 2) + 1j * rng.uniform(0, 2) * x) * (abs(x) < 5 * width),
        (abs(x) < width) + 0j,
    ][rng.integers(3)]
    beta = rng.choice([0, 0.1, 0.5, -0.5])
    boundary = "periodic" if seed % 5 == 4 else "fixed"
    return {"shape": shape, "epsilon": epsilon, "psi": psi, "beta": beta, "boundary": boundary}


def departures(problem, tolerance, precision="double"):
    """The energy and norm errors to t = 60; and at t = 20, those of the density and of m2."""
    simulation = ddnls.Simulation(
        **problem, scheme="auto", tolerance=tolerance, precision=precision, threads=1, backend="cpu"
    )
    start = abs(problem["psi"]) ** 2
    norm = start.sum()
    # The same physics without the constant, whose own energy sets the scale of the errors.
    mean = (start * problem["epsilon"]).sum() / norm
    plain = problem | {"epsilon": problem["epsilon"] - mean}
    tau = 20 / np.ceil(20 * (abs(plain["epsilon"]).max() + 10) / 1.2)
    reference = "AEO8KL" if problem["boundary"] == "fixed" else "ABC8KL"  # for odd rings
    exact = ddnls.run(**plain, scheme=reference, tau=tau, t_end=20, **ONE_CORE)

    history = [simulation.observables]
    for time in range(2, 62, 2):
        simulation.advance_to(time)
        history.append(simulation.observables)
        if time == 20:
            density = abs(abs(simulation.state.psi) ** 2 - abs(exact.state.psi) ** 2).max() / norm
            m2 = abs(history[-1]["m2"][0] / exact["m2"][0, -1] - 1)
    energies, norms = (np.array([seen[name][0] for seen in history]) for name in ("energy", "norm"))
    # A constant within the band's width is left in.
    energies -= norms * (round(mean) if abs(mean) > 4 else 0)
    energy = abs(energies - energies[0]).max() / max(abs(energies[0]), norm)
    return energy, abs(norms / norm - 1).max(), density, m2


@pytest.mark.parametrize("potential", POTENTIALS)
def test_random_potentials_keep_the_tolerance(potential):
    for seed in range(1000, 1000 + int(os.environ.get("DDNLS_SEEDS", "6"))):
        tolerance = [1e-6, 1e-4, 1e-8][seed % 3]
        energy, norm, density, m2 = departures(random_problem(potential, seed), tolerance)
        assert max(energy, norm) < tolerance, seed
        # Phases err by about the tolerance in each unit of time.
        assert max(density, m2) < 40 * tolerance, seed


@pytest.mark.parametrize("potential", POTENTIALS)
def test_random_potentials_keep_the_tolerance_on_the_fast_path(potential):
    for seed in range(2000, 2000 + int(os.environ.get("DDNLS_SEEDS", "3"))):
        tolerance = [1e-3, 1e-4, 1e-5][seed % 3]
        energy, norm, density, m2 = departures(random_problem(potential, seed), tolerance, "auto")
        assert max(energy, norm) < tolerance, seed
        assert max(density, m2) < 40 * tolerance, seed


def last_m2(result):
    return result["m2"][0, -1]


def bound_state(sites=6001):
    x = np.arange(sites) - sites // 2
    psi = ((13**0.5 - 3) / 2) ** abs(x) * (abs(x) <= 30)
    return {"epsilon": -3.0 * (x == 0), "psi": psi / np.linalg.norm(psi) + 0j, "beta": 0.01}


def soliton():
    x = np.arange(2001) - 1000
    return {"epsilon": 0.0 * x, "psi": 0.3 / np.cosh(0.3 * x) * (abs(x) < 70) + 0j, "beta": -2}


def mode_of_a_plane():
    x, y = np.indices((21, 21)) - 10
    well = -6.0 * ((x == 0) & (y == 0))
    line = np.eye(21, k=1) + np.eye(21, k=-1)
    matrix = np.diag(well.ravel()) - np.kron(line, np.eye(21)) - np.kron(np.eye(21), line)
    mode = np.linalg.eigh(matrix)[1][:, 0].reshape(21, 21)
    return {
        "shape": (261, 261),
        "epsilon": np.pad(well, 120),
        "psi": np.pad(mode, 120) + 0j,
        "beta": 0.01,
    }


HOT_SITE = {"disorder": 0, "packet_width": 1, "beta": 3000, "sites": 600}


@pytest.mark.parametrize(
    ("problem", "t_end", "tau", "known"),
    [
        (bound_state(), 1000, 0.1, 2.478),
        (HOT_SITE, 120, 0.0002, 0.0096),
        (soliton(), 400, 0.05, None),
        (mode_of_a_plane(), 50, 0.1, None),
    ],
    ids=["bound state", "hot site", "soliton", "plane"],
)
def test_faint_waves_are_followed(problem, t_end, tau, known):
    fixed = last_m2(ddnls.run(**problem, tau=tau, t_end=t_end, **ONE_CORE))
    automatic = last_m2(ddnls.run(**problem, scheme="auto", t_end=t_end, **ONE_CORE))
    assert automatic == pytest.approx(fixed, rel=1e-3)
    assert known is None or automatic == pytest.approx(known, rel=1e-3)


def test_a_state_that_sheds_nothing_keeps_its_window():
    result = ddnls.run(**bound_state() | {"beta": 0}, scheme="auto", t_end=1000, **ONE_CORE)
    assert result.gears["sites"].max() < 300


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-10])
def test_a_wall_keeps_the_tolerance(tolerance):
    result = ddnls.run(
        initial=INPUTS / "wall1e3.dat",
        scheme="auto",
        tolerance=tolerance,
        t_end=40,
        sample_every=2,
        **ONE_CORE,
    )
    assert result["scaled_energy_error"].max() < tolerance
    assert last_m2(result) == pytest.approx(274.497, rel=max(2e-6, 10 * tolerance))


@pytest.mark.parametrize(
    ("height", "options"),
    [(1000, []), *product([30, -300, 1000], [["--tau", 0.2], ["--scheme", "ABC2", "--tau", 0.21]])],
)
def test_the_step_that_a_warning_names_works_at_a_wall(height, options):
    table = np.loadtxt(INPUTS / "wall1e3.dat")
    table[:, 0] *= height / 1000
    np.savetxt("wall.dat", table, header="epsilon re im")
    run = ["run", "--initial", "wall.dat", "--t-end", 40, "--sample-every", 1, "--tolerance", 1e-6]
    advice = re.search(r"such as --tau (\S+)", command(*run, *options).stderr)
    assert advice
    assert "over twice" not in command(*run, *options, "--tau", advice[1]).stderr


@pytest.mark.parametrize("tolerance", [1e-6, 1e-8])
@pytest.mark.parametrize("shape", [(400,), (399,), (4, 120)])
def test_a_wall_at_the_seam_of_a_ring_keeps_the_tolerance(shape, tolerance):
    x = np.indices(shape)[-1]
    psi = np.exp(-(((x - 45) / 4) ** 2) - 1.2j * x) * (abs(x - 45) < 20)
    problem = {"shape": shape, "epsilon": 30.0 * (x > shape[-1] - 10), "psi": psi, "beta": 0.1}
    result = ddnls.run(
        **problem,
        boundary="periodic",
        scheme="auto",
        tolerance=tolerance,
        t_end=80,
        sample_every=1,
        **ONE_CORE,
    )
    assert result["scaled_energy_error"].max() < tolerance


@pytest.mark.parametrize("height", [8, 30])
@pytest.mark.parametrize("shape", [(90, 40), (90, 8, 6)])
def test_a_front_that_meets_a_wall_all_at_once_keeps_the_tolerance(shape, height):
    x = np.indices(shape)[0] - 45
    psi = np.exp(-((x / 2.5) ** 2) + 1.5j * x) * (abs(x) < 10)
    problem = {"shape": shape, "epsilon": 1.0 * height * (x > 30), "psi": psi, "beta": 0.05}
    result = ddnls.run(
        **problem,
        boundary="periodic",
        scheme="auto",
        tolerance=1e-8,
        t_end=22,
        sample_every=1,
        **ONE_CORE,
    )
    assert result["scaled_energy_error"].max() < 1e-8


def test_a_wall_that_no_step_can_follow_is_refused():
    done = command(
        "run", "--initial", INPUTS / "wall1e8.dat", "--scheme", "auto", "--output", "w.h5", status=2
    )
    assert "epsilon jumps by 1e+08" in done.stderr
    assert not os.listdir()


def ladder_of(first):
    sites = np.arange(2000)
    return {
        "epsilon": 0.5 * (sites + first),
        "psi": (abs(sites - 1000) < 5) * np.exp(1j * sites**2),
    }


@pytest.mark.parametrize(
    ("plain", "raised", "constant"),
    [
        ({"initial": INPUTS / "offset0.dat"}, {"initial": INPUTS / "offset1000.dat"}, 1000),
        (ladder_of(-1000), ladder_of(0), 500),
    ],
    ids=["offset", "ladder"],
)
def test_a_constant_in_epsilon_only_turns_the_phases(plain, raised, constant):
    exact = ddnls.run(**plain, scheme="AEO8KL", tau=0.002, t_end=20, **ONE_CORE).state.psi
    low, high = (ddnls.run(**own, scheme="auto", t_end=20, **ONE_CORE) for own in (plain, raised))
    missed = abs(low.state.psi - exact).max()
    assert abs(high.state.psi * np.exp(20j * constant) - exact).max() < 2 * missed < 1e-3
    assert high["scaled_energy_error"].max() == pytest.approx(
        low["scaled_energy_error"].max(), rel=0.5
    )
    assert high.gears["tau"].min() == pytest.approx(low.gears["tau"].min(), rel=0.15)


def test_a_fixed_step_reports_the_error_without_the_constant():
    low, high = (
        ddnls.run(initial=INPUTS / name, tau=0.1, t_end=20, **ONE_CORE)["scaled_energy_error"]
        for name in ("offset0.dat", "offset1000.dat")
    )
    # The constant is found only to within the disorder.
    assert low[0, -1] / 2 < high[0, -1] < 2 * low[0, -1]


def test_a_stored_run_that_a_constant_has_misled_says_so():
    shutil.copy(ROOT / "tests/data/version2_offset.h5", "old.h5")
    with h5py.File("old.h5") as file:
        stored = file["observables/scaled_energy_error"][()]
    assert "times less accurate than its errors say" in command("info", "old.h5").stdout
    command("resume", "old.h5", "--t-end", 8)
    with pytest.warns(RuntimeWarning, match="a constant of about (999|1000|1001),"):
        result = ddnls.load("old.h5")
    np.testing.assert_array_equal(result["scaled_energy_error"][:, :2], stored)


def test_a_stored_fixed_step_run_with_a_constant_says_so():
    command(
        "run",
        "--initial",
        INPUTS / "offset1000.dat",
        "--tau",
        0.1,
        "--steps",
        3,
        "--output",
        "a.h5",
    )
    assert "less accurate" not in command("info", "a.h5").stdout
    with h5py.File("a.h5", "r+") as file:
        file.attrs["format_version"] = 2
    assert "less accurate" in command("info", "a.h5").stdout


def test_what_auto_has_learnt_survives_a_restart():
    problem = bound_state(1501)
    problem["epsilon"] += 77 + 200 * (np.arange(1501) > 1000)
    options = problem | ONE_CORE | {"scheme": "auto"}
    ddnls.run(**options, t_end=300, output="whole.h5")
    ddnls.run(**options, t_end=10, output="pieces.h5")
    for t_end in (50, 154, 300):
        ddnls.resume("pieces.h5", t_end=t_end, **ONE_CORE)
    assert_same_run("whole.h5", "pieces.h5")
    with h5py.File("whole.h5") as file:
        for name in ("energy_zero", "auto_zero", "auto_following", "auto_transparent"):
            assert file["restart"][name][0] != 0, name


def test_vanishing_tails_get_a_hint(capsys):
    x = np.arange(4000) - 2000
    psi = np.exp(-abs(x) / 2) + 1e-40 + 0j
    options = {"sites": 4000, "scheme": "auto", "t_end": 2}
    ddnls.run(**options, psi=psi)
    assert "4000 sites are integrated, but only 109" in capsys.readouterr().err
    np.savetxt("mode.dat", np.c_[psi.real, psi.imag], header="re im")
    summary = command("run", "--initial", "mode.dat", "--scheme", "auto", "--t-end", 2).stderr
    assert "but only 109" in summary

    trimmed = ddnls.run(**options, psi=psi * (abs(psi) > 1e-12))
    assert "hint" not in capsys.readouterr().err
    assert trimmed.gears["sites"].max() < 300


def test_the_pilot_needs_no_realization_that_was_not_asked_for():
    command("run", "--energy-density", -1.95, "--first-realization", 1, "--steps", 0, status=2)
    result = ddnls.run(energy_density=-1.95, t_end=10, **ONE_CORE)
    assert result["energy"][0, 0] == pytest.approx(-1.95 * 21)
    assert result["scaled_energy_error"].max() < 1e-6
