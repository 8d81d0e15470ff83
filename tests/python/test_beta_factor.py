"""A factor of beta at each site, from a user's table or array to the result."""

import pickle

import h5py
import numpy as np
import pytest
from conftest import assert_same_run, assert_same_state, command, needs_mpi, ranks
from scipy.integrate import solve_ivp

import ddnls

BETA = 1.3


def lattice(seed, shape, count=1):
    rng = np.random.default_rng(seed)
    size = (count, *shape)
    return {
        "epsilon": rng.uniform(-2, 2, size),
        "q": rng.uniform(-1, 1, size),
        "p": rng.uniform(-1, 1, size),
        "beta_factor": rng.uniform(-1, 2, size),
    }


def solved(arrays, time, power, psi=None):
    """SciPy's answer for the first realization of a periodic lattice."""
    epsilon, factor = arrays["epsilon"][0], arrays["beta_factor"][0]

    def slope(_, flat):
        psi = flat.reshape(epsilon.shape)
        around = sum(np.roll(psi, side, axis) for axis in range(psi.ndim) for side in (1, -1))
        return -1j * ((epsilon + BETA * factor * abs(psi) ** power) * psi - around).ravel()

    psi = ddnls.State(**arrays).psi[0] if psi is None else psi
    end = solve_ivp(slope, (0, time), psi.ravel(), "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    return end.reshape(epsilon.shape)


def write_table(name, **columns):
    np.savetxt(name, np.stack([*columns.values()], 1), "%.17g", header=" ".join(columns))


@pytest.mark.parametrize(("shape", "power"), [((24,), 2), ((24,), 4), ((4, 6), 2)], ids=str)
@pytest.mark.parametrize(
    ("stepping", "bound"),
    [
        ({"tau": 0.01}, 1e-9),
        ({"tau": 0.01, "backend": "reference"}, 1e-9),
        ({"tolerance": 1e-9, "scheme": "ABC6BM"}, 1e-6),
        ({"tolerance": 1e-9, "scheme": "auto"}, 1e-6),
        ({"tau": 0.02, "precision": "single"}, 2e-4),
    ],
    ids=str,
)
def test_the_orbit_is_that_of_an_independent_solver(shape, power, stepping, bound):
    arrays = lattice(3, shape)
    model = {"beta": BETA, "power": power, "boundary": "periodic"}
    result = ddnls.run(initial=ddnls.State(**arrays), t_end=2, **model, **stepping)
    assert abs(result.state.psi[0] - solved(arrays, result.time[-1], power)).max() < bound
    assert result["scaled_energy_error"].max() < bound
    np.testing.assert_array_equal(result.state.beta_factor, arrays["beta_factor"])


def test_dense_hopping_takes_it_too():
    arrays = lattice(4, (24,))
    options = {"scheme": "ABA864", "hopping": "dense", "tau": 0.01, "boundary": "periodic"}
    result = ddnls.run(initial=ddnls.State(**arrays), beta=BETA, t_end=2, **options)
    assert abs(result.state.psi[0] - solved(arrays, 2, 2)).max() < 1e-8


@pytest.mark.parametrize("deviations", [1, 3])
@pytest.mark.parametrize("power", [2, 4])
def test_the_tangent_map_is_the_derivative_of_the_flow(deviations, power):
    arrays = lattice(5, (16,))
    options = {"beta": BETA, "power": power, "boundary": "periodic", "tau": 0.01}
    simulation = ddnls.Simulation(initial=ddnls.State(**arrays), deviations=deviations, **options)

    def first_vector():
        state = simulation.state
        return (state.dq + 1j * state.dp).reshape(deviations, 16)[0]

    psi, nudge = simulation.state.psi[0], 1e-5 * first_vector()
    simulation.advance_to(2)
    wanted = solved(arrays, 2, power, psi + nudge) - solved(arrays, 2, power, psi - nudge)
    np.testing.assert_allclose(first_vector(), wanted / np.linalg.norm(wanted), atol=1e-7)


def test_a_nonlinear_impurity_holds_its_bound_state():
    # With only site 0 nonlinear, psi = A k^|l| is stationary if beta A^2 = k - 1 / k.
    sites, k = np.arange(-60, 61), 0.5
    psi = np.sqrt(1 / k - k) * k ** abs(sites)
    result = ddnls.run(
        psi=psi,
        disorder=0,
        beta=-1,
        beta_factor=sites == 0,
        scheme="auto",
        tolerance=1e-9,
        t_end=20,
    )
    np.testing.assert_allclose(result.state.psi[0], psi * np.exp(20j * (k + 1 / k)), atol=1e-6)


@pytest.mark.parametrize(
    "stepping", [{}, {"scheme": "auto"}, {"scheme": "auto", "precision": "auto", "tolerance": 1e-3}]
)
def test_a_number_stands_for_all_sites(stepping):
    options = {"sites": 300, "realizations": 2, "t_end": 100, **stepping}
    plain = ddnls.run(beta=1, **options)
    halved = ddnls.run(beta=0.25, beta_factor=4, **options)
    np.testing.assert_array_equal(halved.state.psi, plain.state.psi)
    np.testing.assert_array_equal(halved["energy"], plain["energy"])
    assert plain.state.beta_factor is None
    assert halved.state.beta_factor.shape == (2, 300)


def test_a_chosen_energy_counts_it():
    factor = np.linspace(0.2, 3, 64)
    options = {"packet_width": 64, "boundary": "periodic", "energy_density": 1.5, "steps": 0}
    state = ddnls.run(beta_factor=factor, beta=1, tau=0.1, **options).state
    psi = state.psi[0]
    energy = (state.epsilon[0] + factor / 2 * abs(psi) ** 2) @ abs(psi) ** 2
    assert energy - 2 * np.vdot(psi, np.roll(psi, 1)).real == pytest.approx(1.5 * 64, rel=1e-12)


def test_a_table_may_hold_nothing_else_and_comes_back_whole():
    factor = np.linspace(0, 2, 96)
    write_table("g.dat", beta_factor=factor)
    arguments = ["run", "--tau", 0.1, "--steps", 20, "--initial", "g.dat"]
    summary = command(*arguments, "--output", "a.h5", "--final-state", "end.csv").stderr
    result = ddnls.load("a.h5")
    assert_same_state(result.state, ddnls.run(beta_factor=factor, tau=0.1, steps=20).state)
    assert "with beta_factor" in summary
    assert_same_state(ddnls.run(initial="end.csv", tau=0.1, steps=0).state, result.state)
    with h5py.File("a.h5") as h5:
        np.testing.assert_array_equal(h5["state/beta_factor"], [factor])


def test_every_start_from_a_run_keeps_it_unless_it_is_given_anew():
    first = ddnls.run(shape=(6, 8), beta_factor=np.arange(48).reshape(6, 8) / 48, t_end=0.1)
    for start in (first, first.state, first.to_xarray(), pickle.loads(pickle.dumps(first))):
        again = ddnls.run(initial=start, tau=0.1, steps=0)
        np.testing.assert_array_equal(again.state.beta_factor, first.state.beta_factor)
        assert (ddnls.run(initial=start, beta_factor=3, t_end=0).state.beta_factor == 3).all()


def test_a_simulation_saves_it():
    simulation = ddnls.Simulation(beta_factor=np.linspace(0, 2, 200), scheme="auto", lyapunov=True)
    simulation.advance_to(4)
    copy = pickle.loads(pickle.dumps(simulation))
    for each in (simulation, copy):
        each.advance_to(10)
    assert_same_state(copy.state, simulation.state)


@pytest.mark.parametrize("stepping", [["--tau", 0.1], ["--scheme", "auto"]], ids=str)
@pytest.mark.parametrize("count", [1, pytest.param(3, marks=needs_mpi)])
def test_restarts_shards_and_ranks_give_the_same_run(stepping, count):
    write_table("g.dat", beta_factor=1 + np.sin(np.arange(300)))
    run = ["run", "--initial", "g.dat", *stepping, "--lyapunov", "--realizations"]
    command(*run, 4, "--t-end", 60, "--output", "whole.h5")
    command(*run, 1, "--t-end", 60, "--output", "a.h5")
    command(*run, 3, "--t-end", 26, "--output", "b.h5", "--first-realization", 1)
    command("resume", "b.h5", "--t-end", 60, launcher=ranks(count) if count > 1 else ())
    command("merge", "merged.h5", "a.h5", "b.h5")
    assert_same_run("merged.h5", "whole.h5")


def test_runs_with_it_and_without_do_not_merge():
    options = {"sites": 64, "tau": 0.1, "steps": 2}
    ddnls.run(output="a.h5", **options)
    ddnls.run(output="b.h5", first_realization=1, beta_factor=2, **options)
    with pytest.raises(ddnls.InputError, match=r"site.tables"):
        ddnls.merge("both.h5", ["a.h5", "b.h5"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"beta_factor": [1, np.nan, 1]}, "beta_factor at site 2 is nan"),
        ({"beta_factor": [1, 1j]}, "beta_factor is not an array of numbers"),
        ({"beta_factor": "much"}, "beta_factor is not an array of numbers"),
        ({"beta_factor": [1, 2], "epsilon": [0, 0, 0]}, "shapes do not match"),
        ({"beta_factor": [1, 2], "sites": 30}, "sites is 30"),
    ],
    ids=str,
)
def test_bad_factors_are_refused(options, cause):
    with pytest.raises(ddnls.InputError, match=cause):
        ddnls.run(t_end=1, **options)
