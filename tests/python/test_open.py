"""Loss, sources and drives, against closed forms and an independent solver."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.special
from conftest import assert_same_run, assert_same_state, command
from scipy.integrate import solve_ivp

import ddnls

pytestmark = pytest.mark.filterwarnings("error")
CLEAN = {"disorder": 0, "beta": 0, "threads": 1}


def one_site(sites, place=None):
    return np.eye(sites)[sites // 2 if place is None else place]


def random_terms(seed, shape):
    random = np.random.default_rng(seed)

    def table(size):
        return size * random.uniform(-1, 1, shape)

    return {
        "psi": table(0.7) + 1j * table(0.7),
        "loss": table(0.3) + 0.1,
        "source": table(0.4) + 1j * table(0.4),
        "drive_1": table(1.5),
        "drive_2": table(0.5),
        "drive_frequency": random.uniform(0.5, 4, 2),
        "drive_phase": random.uniform(-3, 3, 2),
        "beta_factor": table(1) + 0.5,
        "beta": 1.3,
        "threads": 1,
    }


def solved(result, terms):
    matrix, p = result.matrix(), result.parameters
    flat = {name: np.ravel(value) for name, value in terms.items()}

    def rate(t, psi):
        waves = np.cos(flat["drive_frequency"] * t + flat["drive_phase"])
        w = abs(psi) ** 2
        shift = p["beta"] * flat["beta_factor"] * w ** (p["power"] / 2) / (1 + p["saturation"] * w)
        own = waves @ [flat["drive_1"], flat["drive_2"]] + shift
        return -1j * (matrix @ psi + own * psi + flat["source"])

    span = (0, result.time[-1])
    return solve_ivp(rate, span, flat["psi"], "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]


def error_of(terms, **options):
    result = ddnls.run(**terms, **options, sample_every=10**6)
    return np.abs(result.state.psi.ravel() - solved(result, terms)).max()


def lopsided(sites):
    random = np.random.default_rng(sites)
    return (random.normal(size=(sites, sites)) + 1j * random.normal(size=(sites, sites))) / sites


@pytest.mark.parametrize("stepping", [{}, {"scheme": "auto"}], ids=["fixed", "auto"])
@pytest.mark.parametrize(
    ("seed", "shape", "lattice"),
    [
        (1, (14,), {}),
        (2, (9,), {"boundary": "periodic", "power": 3, "t_end": -2}),
        (3, (4, 6), {"shape": (4, 6), "saturation": 0.8, "hopping_disorder": 0.5}),
        (4, (3, 3, 3), {"shape": (3, 3), "lattice": "kagome", "flux": 0.2, "power": 1.5}),
        (5, (10,), {"matrix": lopsided(10)}),
    ],
)
def test_all_terms_agree_with_another_solver(seed, shape, lattice, stepping):
    options = {"t_end": 4, "tolerance": 1e-7} | lattice | stepping
    assert error_of(random_terms(seed, shape), **options) < 1e-6


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("scheme", ddnls.schemes().values(), ids=ddnls.schemes())
def test_each_scheme_keeps_its_order(scheme):
    terms = random_terms(7, (8,))
    tau = {2: 1 / 32, 4: 1 / 16, 6: 1 / 8, 8: 1 / 4}[scheme.order]
    errors = [error_of(terms, scheme=scheme.name, tau=h, t_end=1) for h in (tau, tau / 2)]
    assert np.log2(errors[0] / errors[1]) > (3 if scheme.name == "LN4P" else scheme.order) - 0.35


@pytest.mark.parametrize("scheme", ["AEO6BM", "auto"])
@pytest.mark.parametrize("tilt", [1.5, 2 * 2.404825557695773])
def test_a_driven_tilt_narrows_the_band(tilt, scheme):
    stepping = {"tau": np.pi / 40} if scheme != "auto" else {"tolerance": 1e-8}
    omega = 2 if scheme != "auto" else np.pi
    tilt *= omega / 2
    options = {"drive_tilt": tilt, "drive_frequency": omega, "t_end": 20 * np.pi / omega}
    result = ddnls.run(**CLEAN, psi=one_site(201), scheme=scheme, **stepping, **options)
    wanted = 2 * result.time[-1] ** 2 * scipy.special.j0(tilt / omega) ** 2
    assert result["m2"][0, -1] == pytest.approx(wanted, rel=1e-6, abs=1e-6)
    assert result["norm_error"].max() < 1e-8
    assert np.isnan(result["scaled_energy_error"]).all()


def test_a_drive_keeps_its_phase_to_t_1e9():
    omega, tau, steps = 0.00271828, 999.9, 10**6 + 1
    options = {"psi": [1], "drive_1": 0.01, "drive_frequency": omega, "drive_phase": 0.3}
    ddnls.run(**CLEAN, **options, scheme="ABC2", tau=tau, steps=steps // 3, output="a.h5")
    psi = ddnls.resume("a.h5", steps=steps).state.psi.item()
    two_pi = 2 * Fraction("3.14159265358979323846264338327950288")
    phase = float(Fraction(omega) * Fraction(tau) * steps % two_pi)
    wanted = np.exp(-0.01j / omega * (np.sin(phase + 0.3) - np.sin(0.3)))
    assert abs(psi - wanted) < 1e-10  # the rounding of a million steps


def test_the_norm_falls_by_the_loss():
    loss = np.linspace(-0.1, 0.5, 30)
    options = {"sites": 30, "packet_width": 30, "tau": 0.005, "steps": 400, "sample_every": 1}
    result = ddnls.run(loss=loss, **options)
    norm = result["norm"][0]
    rate = -2 * norm * (result.profiles["norm"] @ loss)
    np.testing.assert_allclose(np.gradient(norm, 0.005)[1:-1], rate[1:-1], rtol=1e-4)
    assert np.isnan(result["norm_error"]).all()


def packet(sites, k):
    x = np.arange(sites) - sites / 2
    psi = np.exp(-((x / 60) ** 2) + 1j * k * x)
    return psi / np.linalg.norm(psi)


@pytest.mark.parametrize(("gamma", "k"), [(0.5, np.pi / 2), (2, 1.0)])
def test_a_lossy_end_returns_its_share(gamma, k):
    loss = gamma * one_site(600, -1)
    result = ddnls.run(**CLEAN, psi=packet(600, k), loss=loss, t_end=300 / np.sin(k))
    wanted = (1 + gamma**2 - 2 * gamma * np.sin(k)) / (1 + gamma**2 + 2 * gamma * np.sin(k))
    assert result["norm"][0, -1] == pytest.approx(wanted, abs=3e-4)


@pytest.mark.parametrize("k", np.pi / 8 * np.array([2, -3, 4, 5, -6]))
def test_the_absorber_returns_under_1e_4(k):
    # By then the packet is back in the middle.
    result = ddnls.run(**CLEAN, psi=packet(600, k), absorb=40, t_end=300 / abs(np.sin(k)))
    assert 0 < result["norm"][0, -1] < 1e-4
    assert np.count_nonzero(result.state.loss) == 80


@pytest.mark.parametrize(("share", "grows"), [(0.97, False), (1.03, True)])
def test_gain_and_loss_in_turn_have_their_threshold(share, grows):
    loss = share * 2 * np.cos(np.pi * 4 / 9) * (-1) ** np.arange(8)
    result = ddnls.run(**CLEAN, psi=np.arange(1, 9) / 14, loss=loss, t_end=200)
    assert (result["norm"].max() > 1e6) == grows


@pytest.mark.parametrize("scheme", ["AEO6BM", "auto"])
def test_a_source_fills_an_empty_lattice(scheme):
    source = 0.3j * one_site(21)
    result = ddnls.run(
        source=source, density=0, loss=0.2, beta=0, t_end=120, scheme=scheme, lyapunov=True
    )
    wanted = np.linalg.solve(result.matrix().toarray(), -source)
    np.testing.assert_array_equal(result.matrix().diagonal().imag, -0.2)
    np.testing.assert_allclose(result.state.psi[0], wanted, atol=3e-6)
    assert result["norm"][0, 0] == 0
    assert result["lyapunov"][0, -1] == pytest.approx(-0.2, abs=1e-5)


@pytest.mark.parametrize("scheme", ["AEO6BM", "auto"])
def test_gain_that_overflows_is_non_finite(scheme):
    loss = [[0.01] * 8, [-1] * 8]
    with pytest.warns(RuntimeWarning, match="realization 1 turned non-finite; unless its gain"):
        result = ddnls.run(beta=0, loss=loss, t_end=1000, scheme=scheme, average_every=10)
    assert result.non_finite == [1]
    assert np.isfinite(result.averages.density).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"drive_tilt": 3, "drive_frequency": 0.01, "drive_phase": np.pi / 2}, "half the step"),
        ({"drive_tilt": 0.01, "drive_frequency": 8 * np.pi}, "period of the drive"),
        ({"loss": 4 * one_site(41)}, "half the step"),
    ],
)
def test_a_step_that_is_too_long_warns(options, warning):
    options = options | {"sites": 41, "packet_width": 41, "t_end": 20, "tolerance": 1e-6}
    with pytest.warns(RuntimeWarning, match=warning):
        ddnls.run(**options, tau=0.5)
    assert not ddnls.run(**options).warnings


def test_terms_of_strength_0_change_no_bit():
    plain = ddnls.run(t_end=20, sites=200)
    off = {
        "loss": 0,
        "absorb": 0,
        "dephasing": 0,
        "end_baths": 0,
        "temperature": 1,
        "drive_tilt": 0,
    }
    result = ddnls.run(t_end=20, sites=200, **off, drive_frequency=2, average_every=0)
    assert_same_state(result.state, plain.state)
    assert result.parameters == plain.parameters


def test_tables_and_configs_give_the_run_of_the_keywords(tmp_path):
    terms = random_terms(3, (6,))
    columns = {name: terms[name] for name in ("loss", "drive_1", "drive_2", "beta_factor")}
    columns |= {"source_re": terms["source"].real, "source_im": terms["source"].imag}
    np.savetxt(
        "terms.csv",
        np.transpose([*columns.values()]),
        "%.17g",
        ",",
        header=",".join(columns),
        comments="",
    )
    (tmp_path / "run.toml").write_text(
        "drive_frequency = [2, 0.5]\ndrive-phase = '0,1'\nbeta = 1.3\n"
    )
    command(
        "run",
        "--initial",
        "terms.csv",
        "--config",
        "run.toml",
        "--t-end",
        3,
        "--output",
        "a.h5",
        "--final-state",
        "end.csv",
    )
    terms |= {"psi": None, "drive_frequency": (2, 0.5), "drive_phase": [0, 1]}
    result = ddnls.run(**terms, t_end=3, output="b.h5")
    assert_same_run("a.h5", "b.h5")
    np.testing.assert_array_equal(result.state.source[0], terms["source"])

    later = ddnls.run(initial=result, t_end=1)
    assert later.parameters["drive_frequency"] == (2, 0.5)
    model = {"config": "end.csv.model.toml", "t_end": 1}
    for start in ("end.csv", result.state, result.to_xarray()):
        assert_same_state(ddnls.run(initial=start, **model).state, later.state)
    assert (ddnls.run(initial=result, loss=0.5, t_end=1).state.loss == 0.5).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"drive_tilt": 1}, "drive_frequency needs one number for each drive"),
        ({"drive_frequency": 1}, "needs a drive"),
        ({"drive_2": 1, "drive_frequency": 1}, "no drive_1"),
        ({"drive_tilt": 1, "drive_frequency": 1, "drive_phase": (0, 1)}, "drive_phase needs one"),
        ({"drive_tilt": 1, "drive_1": 1, "drive_frequency": 1}, "given too"),
        ({"drive_tilt": 1, "drive_frequency": np.nan}, "drive_frequency"),
        ({"density": 0, "loss": 1}, "would stay empty"),
        ({"absorb": 20}, "would meet"),
        ({"absorb": 5, "boundary": "periodic"}, "fixed end"),
        ({"loss": 0.1, "precision": "single"}, "cannot take loss"),
        ({"bath": 1}, "needs a temperature"),
        ({"temperature": 1}, "only through a bath"),
        ({"bath": -1, "temperature": 1}, "bath is -1"),
        ({"bath": -np.ones(30), "temperature": 1}, "must not be negative"),
        ({"end_baths": 1, "temperature": (1, -1)}, "temperature has -1"),
        ({"end_baths": 1, "bath": 1, "temperature": 1}, "exclude each other"),
        ({"bath": 1, "temperature": 1, "matrix": lopsided(30)}, "not Hermitian"),
        ({"dephasing": 1, "t_end": -1}, "backward in time"),
        ({"bath": 1, "temperature": 1, "tau": -0.1, "t_end": -1}, "backward in time"),
        ({"dephasing": 1, "scheme": "LN4P"}, "true state"),
        ({"average_from": 3}, "needs average_every"),
    ],
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(ddnls.InputError, match=cause):
        ddnls.run(**{"sites": 30, "t_end": 1} | options)


def test_a_run_from_another_has_its_absorber_once():
    options = {"absorb": 8, "t_end": 1}
    first = ddnls.run(sites=64, **options, final_state="end.csv")
    for start in (first, first.state, first.to_xarray(), "end.csv"):
        later = ddnls.run(initial=start, t_end=1)
        for state in (later.state, ddnls.run(initial=later.state, **options).state):
            np.testing.assert_array_equal(state.loss, first.state.loss)
    for loss in (0.02, np.full(64, 0.02)):
        changed = ddnls.run(initial=first, loss=loss, t_end=1)
        np.testing.assert_array_equal(changed.state.loss, first.state.loss + 0.02)
    with pytest.raises(ddnls.InputError, match="holds layers of 8 cells"):
        ddnls.run(initial=first, absorb=4)


@pytest.mark.parametrize(("loss", "end"), [(-1e-3 * one_site(61), 1), (0.1 * one_site(61, 0), 61)])
def test_an_end_that_does_not_absorb_is_watched(loss, end):
    with pytest.warns(RuntimeWarning, match=f"end of the chain at site {end},"):
        ddnls.run(**CLEAN, psi=one_site(61), loss=loss, t_end=40)


def test_a_driven_state_names_its_frequency():
    driven = ddnls.run(sites=30, drive_tilt=1, drive_frequency=2.5, steps=1)
    with pytest.raises(ddnls.InputError, match=r"from a run with drive_frequency 2\.5"):
        ddnls.run(initial=driven.state)
