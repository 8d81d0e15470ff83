"""Unit cells and matrices against closed forms and an independent solver."""

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse
import scipy.special

import ddnls

pytestmark = pytest.mark.filterwarnings("error")
QUIET = {"backend": "cpu", "threads": 1, "quiet": True}
KINDS = ["real", "hermitian", "general"]


def one_site(shape, *where):
    psi = np.zeros(shape, complex)
    psi[where] = 1
    return psi


def random_matrix(kind, sites, share, seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(sites, sites, 2)) @ [1, 0 if kind == "real" else 1j]
    values *= (random.random((sites, sites)) < share) / np.sqrt(2 * share * sites)
    matrix = values + values.conj().T + np.diag(random.normal(size=sites))
    return matrix + (0.15 * values if kind == "general" else 0)


def solve(matrix, psi, time, beta=0.72, saturation=0.0):
    def slope(_, y):
        density = abs(y) ** 2
        return -1j * (matrix @ y + beta * density / (1 + saturation * density) * y)

    done = scipy.integrate.solve_ivp(
        slope, (0, time), psi.ravel(), "DOP853", rtol=1e-12, atol=1e-14
    )
    return done.y[:, -1].reshape(psi.shape)


def error_of(result, start, matrix=None, r=0):
    """The distance of psi from the solver's, relative to its length."""
    options = {name: result.parameters[name] for name in ("beta", "saturation")}
    matrix = result.matrix(r) if matrix is None else matrix
    wanted = solve(matrix, start, result.time[-1], **options)
    return np.linalg.norm(result.state.psi[r] - wanted) / np.linalg.norm(wanted)


def hatano_nelson(right, left):
    bonds = [[0, 0, [-1], -right], [0, 0, [1], -left]]
    return {"vectors": [[1.0]], "sites": [[0.0]], "bonds": bonds, "hermitian": False}


@pytest.mark.parametrize("scheme", [None, "auto", "LN4P"])
def test_half_a_flux_quantum_cages_the_diamond_chain(scheme):
    start = {"psi": one_site((21, 3), 10, 0), "disorder": 0, "beta": 0}
    result = ddnls.run(lattice="diamond", flux=0.5, **start, scheme=scheme, t_end=25, **QUIET)
    density = abs(result.state.psi[0]) ** 2
    assert density[10, 0] == pytest.approx(np.cos(2 * result.time[-1]) ** 2, abs=1e-12)
    assert density[:9].sum() + density[12:].sum() + density[11, 1:].sum() < 1e-24
    frequencies = np.linalg.eigvalsh(result.matrix(0).toarray())
    assert (np.isclose(frequencies, 0) | np.isclose(abs(frequencies), 2)).sum() >= 61


@pytest.mark.parametrize("scheme", [None, "auto"])
def test_unequal_hopping_to_the_right_and_the_left(scheme):
    start = {"psi": one_site(301, 150), "disorder": 0, "beta": 0}
    result = ddnls.run(lattice=hatano_nelson(1.2, 0.7), **start, scheme=scheme, t_end=20, **QUIET)
    np.testing.assert_allclose(result["norm"][0], scipy.special.i0(result.time), rtol=1e-12)
    assert result["centre"][0, -1] > 151 + 30
    for name in ("energy_error", "norm_error", "scaled_energy_error"):
        assert np.isnan(result[name]).all()
        assert np.isnan(ddnls.Simulation(lattice=hatano_nelson(1, 2), tau=0.1).observables[name])


def test_gain_and_loss_in_turn_have_a_threshold():
    threshold = 2 * np.cos(np.pi * 5 / 11)
    chain = -np.eye(10, k=1) - np.eye(10, k=-1)
    growth = [
        ddnls.run(matrix=chain + np.diag([1j * gain, -1j * gain] * 5), beta=0, t_end=200, **QUIET)[
            "norm"
        ][0]
        for gain in (0.95 * threshold, 1.05 * threshold)
    ]
    assert growth[0].max() < 100 * growth[0][0]
    rate = 2 * threshold * np.sqrt(1.05**2 - 1)
    assert np.log(growth[1][-1] / growth[1][0]) == pytest.approx(200 * rate, abs=4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("sites", "share"), [(150, 0.015), (70, 1)])
@pytest.mark.parametrize("scheme", [None, "auto"])
def test_random_matrices_agree_with_a_solver(kind, sites, share, scheme):
    matrix = random_matrix(kind, sites, share, seed=sites + KINDS.index(kind))
    psi = np.random.default_rng(5).normal(size=(2, sites, 2)) @ [0.4, 0.4j]
    result = ddnls.run(matrix=matrix, psi=psi, scheme=scheme, tolerance=1e-9, t_end=4, **QUIET)
    assert ("dense" in result.engine) == (share == 1 and scheme is None)
    assert max(error_of(result, psi[r], matrix, r) for r in (0, 1)) < 2e-7


CELLS = [
    {"lattice": "kagome", "shape": (5, 6), "boundary": "periodic", "flux": 0.1},
    {"lattice": "honeycomb", "shape": (6, 7), "hopping_disorder": 1, "saturation": 0.5},
    {"lattice": "sawtooth", "sites": 40, "boundary": "periodic", "scheme": "ABC8KL"},
    {"shape": (8, 9), "boundary": "periodic,fixed", "flux": 0.23, "hopping_disorder": 0.5},
    {"shape": (4, 5, 3), "boundary": "fixed,periodic,periodic", "scheme": "auto"},
    {"sites": 50, "saturation": 2, "beta": 5},
]


@pytest.mark.parametrize("model", CELLS, ids=str)
def test_cells_agree_with_a_solver(model):
    filled = model | {"packet_width": max(model.get("shape", [model.get("sites")])), **QUIET}
    start = ddnls.run(**filled, steps=0).state.psi[0]
    result = ddnls.run(**filled, tolerance=1e-9, t_end=4)
    assert error_of(result, start) < 2e-7
    assert result["scaled_energy_error"].max() < 1e-9


def test_a_plane_as_a_matrix_is_the_box():
    common = {"scheme": "ABC6BM", "tau": 0.1, "t_end": 2, "lyapunov": True, **QUIET}
    start = ddnls.run(shape=(30, 34), packet_width=3, **common | {"t_end": 0}).state
    box = ddnls.run(initial=start, **common)

    def line(sites):
        return -scipy.sparse.eye(sites, k=1) - scipy.sparse.eye(sites, k=-1)

    flat = ddnls.State(
        **{name: a.reshape(1, -1) for name, a in vars(start).items() if a is not None}
    )
    points = np.indices((30, 34)).reshape(2, -1).T + 1
    plane = ddnls.run(
        matrix=scipy.sparse.kronsum(line(34), line(30)), positions=points, initial=flat, **common
    )
    np.testing.assert_allclose(plane.state.psi.ravel(), box.state.psi.ravel(), atol=1e-13)
    for name in ("energy", "m2", "centre", "participation", "lyapunov", "deviation_m2"):
        np.testing.assert_allclose(plane[name], box[name], rtol=1e-11, err_msg=name)
    assert np.isnan(plane["edge_norm"]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_deviation_is_the_derivative(kind):
    random = np.random.default_rng(7)
    q, p, dq, dp = random.normal(size=(4, 1, 20))
    model = {
        "matrix": random_matrix(kind, 20, 0.2, 1),
        "saturation": 0.3,
        "tau": 0.05,
        "t_end": 3,
        **QUIET,
    }

    def end(shift):
        return ddnls.run(initial=ddnls.State(0 * q, q + shift * dq, p + shift * dp), **model).state

    result = ddnls.run(initial=ddnls.State(0 * q, q, p, dq, dp), lyapunov=True, **model)
    length = np.exp(3 * result["lyapunov"][0, -1]) * np.linalg.norm([dq, dp])
    np.testing.assert_allclose(
        length * result.state.dq, (end(1e-6).q - end(-1e-6).q) / 2e-6, atol=1e-6
    )


WINDOWS = [
    {"lattice": "diamond", "sites": 900, "disorder": 0.3, "flux": 0.2, "t_end": 120},
    {"lattice": "stub", "sites": 900, "boundary": "periodic", "hopping_disorder": 1, "t_end": 120},
    {"lattice": "honeycomb", "shape": (130, 140), "disorder": 3, "flux": 0.05, "t_end": 30},
]


@pytest.mark.parametrize("model", WINDOWS, ids=str)
def test_a_window_of_cells_grows_with_the_packet(model):
    model = model | {"packet_width": 2, "beta": 0.1, "realizations": 2, **QUIET}
    result = ddnls.run(**model, scheme="auto", tolerance=1e-6)
    sites = result.gears["sites"][result.gears["realization"] == 0]
    assert sites[0] < sites[-1] <= result.parameters["sites"]
    start = ddnls.run(**model | {"t_end": 0, "scheme": "auto"}).state.psi
    assert error_of(result, start[1], r=1) < 1e-3
    assert result["scaled_energy_error"].max() < 1e-6


@pytest.mark.parametrize(
    "model",
    [
        {"lattice": "kagome", "shape": (8, 8), "packet_width": 8, "density": 0.2},
        {"matrix": random_matrix("real", 300, 0.005, 3)},
    ],
    ids=["kagome", "matrix"],
)
def test_the_fast_path_keeps_its_tolerance(model):
    result = ddnls.run(
        **model,
        scheme="auto",
        precision="auto",
        tolerance=1e-3,
        t_end=2000,
        realizations=3,
        **QUIET,
    )
    assert "single" in result.gears["precision"]
    assert result["scaled_energy_error"].max() < 1e-3


@pytest.mark.parametrize(
    "model",
    [CELLS[0], CELLS[1], {"matrix": random_matrix("hermitian", 60, 0.05, 2)}],
    ids=["flux", "bonds", "matrix"],
)
@pytest.mark.parametrize("energy", [-1.0, 1.5])
def test_a_chosen_energy_is_met(model, energy):
    width = 60 if "matrix" in model else max(model["shape"])
    result = ddnls.run(
        **model, packet_width=width, energy_density=energy, steps=0, tau=0.1, **QUIET
    )
    assert result["energy"][0, 0] == pytest.approx(energy * result.parameters["sites"], rel=1e-12)


def test_the_packet_of_a_matrix_is_in_the_middle_of_its_positions():
    points = np.random.default_rng(3).permutation(np.indices((5, 7)).reshape(2, -1).T)
    result = ddnls.run(matrix=np.eye(35), positions=points, packet_width=5, steps=0, **QUIET)
    excited = points[abs(result.state.psi[0]) > 0]
    assert sorted(map(tuple, excited)) == [(1, 3), (2, 2), (2, 3), (2, 4), (3, 3)]
    assert not result.state.epsilon.any()


def test_a_step_that_is_too_long_warns_though_nothing_is_conserved():
    model = {"lattice": hatano_nelson(1.0, 0.9), "sites": 200, "t_end": 8, **QUIET}
    with pytest.warns(RuntimeWarning, match="half the step changes psi") as caught:
        ddnls.run(**model, tau=0.8, tolerance=1e-6)
    advised = float(str(caught[0].message).split()[-1])
    start = ddnls.run(**model | {"t_end": 0}).state.psi[0]
    for step in ({"tau": advised}, {}):
        assert error_of(ddnls.run(**model, **step, tolerance=1e-6), start) < 8 * 2e-6


def test_gain_outgrows_the_pilots_step_but_not_auto():
    gain = random_matrix("real", 30, 0.1, 4) + 0.15j * np.eye(30)
    model = {"matrix": gain, "packet_width": 30, "density": 0.01, "t_end": 24, **QUIET}
    with pytest.warns(RuntimeWarning, match="half the step changes psi"):
        ddnls.run(**model)
    result = ddnls.run(**model, scheme="auto")
    np.testing.assert_allclose(result["norm"][0], 0.3 * np.exp(0.3 * result.time), rtol=1e-11)
    assert result.gears["tau"][-1] < result.gears["tau"][0] / 4


def test_endless_gain_and_endless_loss_are_named():
    dimer = np.array([[0, -1], [-1, 0]])
    with pytest.raises(ddnls.InputError, match="the gain has raised"):
        ddnls.run(matrix=dimer + 0.5j * np.eye(2), scheme="auto", t_end=1000, **QUIET)
    with pytest.warns(RuntimeWarning, match="has fallen so far"):
        ddnls.run(matrix=dimer - 1j * np.eye(2), t_end=200, **QUIET)
    with pytest.warns(RuntimeWarning, match="gain has overflowed"):
        assert ddnls.run(matrix=dimer + 1j * np.eye(2), beta=0, t_end=500, **QUIET).non_finite == [
            0
        ]


@pytest.mark.parametrize("loss", [0, 0.01])
@pytest.mark.parametrize("scheme", [None, "auto"])
def test_steps_are_tried_on_the_packet_in_a_large_cell(loss, scheme):
    bonds = [[k, (k + 1) % 700, [(k + 1) // 700], -1.0] for k in range(700)]
    bonds += [[m, k, [-cell], value] for k, m, (cell,), value in bonds]
    cell = {"vectors": [[700.0]], "sites": [[k] for k in range(700)], "bonds": bonds}
    cell |= {"on_site": [[0, -loss]] * 700, "hermitian": False}
    psi = np.zeros((21, 700), complex)
    psi[10, 340:360] = np.exp(1j * np.arange(20) ** 2)
    assert error_of(ddnls.run(lattice=cell, psi=psi, scheme=scheme, t_end=2, **QUIET), psi) < 1e-4


def test_a_fault_far_from_the_hottest_site_warns_too():
    random = np.random.default_rng(2)
    epsilon = np.where(np.arange(6000) > 3000, random.uniform(-10, 10, 6000), 0)
    psi = 3 * one_site(6000, 500)
    psi[4950:5050] = np.exp(7j * random.random(100))
    model = {"lattice": hatano_nelson(1, 0.999), "epsilon": epsilon, "psi": psi, "beta": 0.001}
    with pytest.warns(RuntimeWarning, match="half the step changes psi"):
        ddnls.run(**model, tau=0.5, t_end=4, **QUIET)
    assert error_of(ddnls.run(**model, t_end=4, **QUIET), psi) < 1e-5


def test_the_pilot_knows_how_fast_a_large_star_turns():
    star = scipy.sparse.lil_array((2000, 2000))
    star[0, 1:] = star[1:, 0] = -1
    result = ddnls.run(matrix=star, psi=one_site(2000, 0), t_end=3, **QUIET)
    assert result["scaled_energy_error"].max() < 1e-6


def test_small_units_warn_but_weak_bonds_do_not():
    weak = {"matrix": 1e-3 * random_matrix("real", 40, 0.1, 1), "t_end": 5, **QUIET}
    assert not ddnls.run(**weak).warnings
    with pytest.warns(RuntimeWarning, match="no frequency of this model is above 0.00"):
        ddnls.run(**weak, beta=1e-3)
