"""Dephasing and heat baths: closed forms, the step's bias, and whose noise is whose."""

import numpy as np
import pytest
import scipy.linalg
from conftest import assert_same_state

import ddnls

pytestmark = pytest.mark.filterwarnings("error")
LINEAR = {"beta": 0, "density": 0, "threads": 1}
TWO_BATHS = {"sites": 16, "disorder": 0, "temperature": (2, 1), "chemical_potential": -3}


def assert_mean(samples, wanted, bias=1e-3):
    """Within four standard errors over the realizations, which must be small enough to tell."""
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(error < 0.06 * np.max(np.abs(wanted)))
    np.testing.assert_array_less(
        abs(samples.mean(axis=0) - wanted), 4 * error + bias * np.abs(wanted) + 1e-15
    )


@pytest.mark.parametrize("scheme", ["AEO4BM", "auto"])
def test_dephasing_turns_spreading_into_diffusion(scheme):
    psi = np.eye(61)[30]
    result = ddnls.run(
        psi=psi,
        disorder=0,
        beta=0,
        dephasing=2,
        t_end=6,
        realizations=400,
        scheme=scheme,
        threads=1,
    )
    t = result.time[-1]
    assert_mean(
        abs(result.state.psi) ** 2 @ (np.arange(61) - 30) ** 2, 2 * (t - (1 - np.exp(-2 * t)) / 2)
    )
    assert result.parameters["tolerance"] == 1e-3
    assert result["norm_error"].max() < 1e-12


def test_equal_baths_give_the_gibbs_state():
    matrix = np.diag([0.3, -0.4, 0, 0.8], 0) + np.diag([1j, -1, 0.5 + 0.5j], 1) + np.diag([0.4], 3)
    matrix = matrix + np.triu(matrix, 1).conj().T
    options = {"bath": [1, 0, 0, 0.5], "temperature": 1.5, "chemical_potential": -2.5}
    result = ddnls.run(
        **LINEAR, matrix=matrix, **options, realizations=2000, t_end=80, tolerance=1e-2, scheme="LF"
    )
    psi = result.state.psi
    products = psi[:, :, None] * psi[:, None, :].conj()
    wanted = 1.5 * np.linalg.inv(matrix + 2.5 * np.eye(4))
    assert_mean(products.view(float), wanted.view(float), bias=1e-2)


@pytest.mark.parametrize("scheme", ["ABC2", "auto"])
def test_the_currents_between_two_baths(scheme):
    every = 1 if scheme == "auto" else 40
    options = {"realizations": 32, "average_from": 200, "average_every": every, "t_end": 4000}
    means = ddnls.run(**LINEAR, **TWO_BATHS, **options, end_baths=1, scheme=scheme).averages
    assert_mean(means.norm_current.mean(axis=1), 0.09891420)
    # The baths also change the energy of the first and the last bond.
    assert_mean(means.energy_current[:, 1:-1].mean(axis=1), -0.02935205)
    assert_mean(means.density[:, [0, -1]], [0.7213203, 0.4245777])


def test_a_nonlinear_ring_has_the_norm_and_energy_of_the_transfer_integral():
    ring = {"sites": 128, "boundary": "periodic", "disorder": 0, "beta": 2, "density": 0}
    options = {"realizations": 16, "t_end": 120, "average_from": 20, "average_every": 20}
    means = ddnls.run(
        **ring, **options, bath=0.3, temperature=1, scheme="AEO4BM", threads=1
    ).averages
    assert_mean(means.density.mean(axis=1), 0.844395)
    assert_mean(means.energy_density.mean(axis=1) + 0.5, 0.504540)


def densities_and_currents(matrix, covariance):
    layers = np.arange(len(matrix))
    flows = -2 * (matrix * covariance.T).imag
    cuts = [flows[layers <= cut][:, layers > cut].sum() for cut in layers[:-1]]
    return covariance.diagonal().real, np.array(cuts)


def bias_of(options):
    """Of the step that ddnls chooses, from its own map of one step, by the Lyapunov equation."""
    chosen = ddnls.run(**LINEAR, **options, steps=1)
    state, matrix = chosen.state, chosen.matrix().toarray()
    scheme, tau = (
        chosen.gears[0][["scheme", "tau"]]
        if len(chosen.gears)
        else (chosen.scheme, chosen.parameters["tau"])
    )
    one = np.eye(len(matrix))
    tables = {
        "bath": state.bath,
        "chemical_potential": state.chemical_potential,
        "epsilon": state.epsilon,
    }
    cold = ddnls.Simulation(
        **tables,
        temperature=0,
        beta=0,
        psi=one,
        scheme=scheme,
        tau=tau,
        tolerance=0.1,
        boundary=chosen.parameters["boundary"],
    )
    cold.advance()
    step = cold.state.psi.T

    damping = state.bath.T * (matrix - np.diag(state.chemical_potential[0]))
    noise = np.diag(2 * state.bath[0] * state.temperature[0])
    exact = scipy.linalg.solve_continuous_lyapunov(-1j * matrix - damping, -noise + 0j)
    h = tau / 2 * damping
    kicks = (one - h / 2) @ noise @ (one - h / 2).T * tau / 2
    rest = step @ np.linalg.inv(one - h + h @ h / 2)
    stepped = scipy.linalg.solve_discrete_lyapunov(step, rest @ kicks @ rest.conj().T + kicks)
    got, wanted = (densities_and_currents(matrix, c) for c in (stepped, exact))
    return max(
        abs(got[0] / wanted[0] - 1).max(), abs(got[1] - wanted[1]).max() / abs(wanted[1]).max()
    )


@pytest.mark.parametrize("scheme", ["AEO6BM", "auto"])
@pytest.mark.parametrize("kappa", [0.1, 0.5, 2, 10])
@pytest.mark.parametrize(
    "case",
    [
        TWO_BATHS,
        {
            "sites": 11,
            "disorder": 3,
            "seed": 71,
            "temperature": (0.5, 4),
            "chemical_potential": -3.6,
            "tolerance": 1e-4,
        },
        {
            "sites": 8,
            "disorder": 1,
            "seed": 72,
            "temperature": 1,
            "chemical_potential": (-5, -2.6),
            "tolerance": 1e-2,
        },
    ],
    ids=["clean", "random", "two mu"],
)
def test_the_bias_is_within_the_tolerance(case, kappa, scheme):
    tolerance = case.get("tolerance", 1e-3)
    for where in ("end_baths", "bath"):
        assert tolerance / 100 < bias_of(case | {where: kappa, "scheme": scheme}) < tolerance


def test_a_step_too_long_for_the_baths_warns():
    options = LINEAR | TWO_BATHS | {"tau": 0.02, "t_end": 5}
    assert not ddnls.run(**options, end_baths=1).warnings
    with pytest.warns(RuntimeWarning, match="baths may bias .* such as tau"):
        ddnls.run(**options, end_baths=5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"chemical_potential": 0}, "chemical_potential 0"),
        ({"chemical_potential": -1.95}, "chemical_potential -1.95"),
        ({"chemical_potential": 0, "beta": 0.5, "saturation": 1}, "no nonlinearity limits"),
        ({"beta": -0.01}, "no lower bound"),
        ({"chemical_potential": -1.98}, None),  # the lowest mode is at -1.966
        ({"chemical_potential": 0, "beta": 1}, None),
    ],
)
def test_baths_without_a_stationary_state_warn(options, cause):
    options = LINEAR | TWO_BATHS | {"end_baths": 1, "t_end": 1} | options
    if cause is None:
        assert not ddnls.run(**options).warnings
        return
    with pytest.warns(RuntimeWarning, match=f"no stationary state.*{cause}"):
        ddnls.run(**options)


def turns(simulation, steps):
    """[step, realization, site] of sites without bonds, which only the dephasing turns."""
    phases = [simulation.state.psi]
    for _ in range(steps):
        simulation.advance()
        phases.append(simulation.state.psi)
    return np.angle(np.array(phases[1:]) / phases[:-1])


LOOSE = {"matrix": np.zeros((400, 400)), "psi": np.ones(400), "beta": 0, "dephasing": 0.01}


@pytest.mark.filterwarnings("ignore:no frequency")
def test_each_seed_realization_site_and_step_has_its_own_noise():
    runs = [
        turns(ddnls.Simulation(**LOOSE, tau=0.25, realizations=3, seed=seed), 4) for seed in (1, 2)
    ]
    normal = np.reshape(runs, (-1, 400)) / np.sqrt(0.01 * 0.25)
    assert len(np.unique(normal.round(11))) == normal.size
    assert abs(np.corrcoef(normal) - np.eye(24)).max() < 0.2
    assert [normal.mean(), normal.var(), (normal**4).mean() / 3] == pytest.approx(
        [0, 1, 1], abs=0.1
    )
    # It depends on nothing else.
    alone = ddnls.Simulation(**LOOSE | {"psi": np.full(400, 2j)}, tau=0.25, first_realization=2)
    np.testing.assert_allclose(turns(alone, 4)[:, 0], runs[0][:, 2], atol=1e-14)


def test_a_change_of_gear_repeats_no_noise():
    """A fading nonlinearity lets the step grow, so the gear's own step numbers come round again."""
    options = LOOSE | {
        "beta": 30,
        "loss": 0.1,
        "dephasing": 1e-4,
        "scheme": "auto",
        "tolerance": 0.1,
    }
    simulation = ddnls.Simulation(**options)
    angles = turns(simulation, 40)[:, 0]
    simulation.save("a.h5")
    assert len(set(ddnls.load("a.h5").gears["tau"])) > 2
    noise = np.angle(np.exp(1j * (angles - angles[:, :1])))
    assert abs(np.corrcoef(noise[:, 1:]) - np.eye(40)).max() < 0.22
    assert noise[:, 1:].var(axis=1).mean() == pytest.approx(2e-4, rel=0.05)


def test_a_run_from_a_noisy_state_needs_another_seed():
    options = {"sites": 12, "packet_width": 12, "dephasing": 0.1, "t_end": 1}
    first = ddnls.run(**options, final_state="end.csv")
    for start in (
        {"initial": first},
        {"initial": first.state, "dephasing": 0.1},
        {"initial": "end.csv", "dephasing": 0.1, "seed": 1},
    ):
        with pytest.warns(RuntimeWarning, match="whose noise this run repeats"):
            ddnls.run(**start, t_end=1)
        assert not ddnls.run(**start | {"seed": 2}, t_end=1).warnings


def test_a_saved_simulation_goes_on_with_the_same_noise():
    options = TWO_BATHS | {
        "end_baths": 0.5,
        "dephasing": 0.2,
        "density": 0,
        "packet_width": 1,
        "first_realization": 2**40,
    }
    unbroken, broken = ddnls.Simulation(**options), ddnls.Simulation(**options)
    unbroken.advance(50)
    broken.advance(17)
    broken.save("a.h5")
    broken = ddnls.Simulation.load("a.h5")
    broken.advance(33)
    assert_same_state(broken.state, unbroken.state)
