import numpy as np
import pytest

import ddnls
from ddnls import _mode_packets

pytestmark = pytest.mark.filterwarnings("ignore:.*(end|seam).*:RuntimeWarning")
LATTICES = {
    "chain": {"sites": 90},
    "bonds": {"sites": 90, "hopping_disorder": 1.5},
    "ring": {"sites": 31, "boundary": "periodic", "hopping_disorder": 1},
    "pair": {"sites": 2, "boundary": "periodic", "hopping_disorder": 1},
    "plane": {"shape": (7, 9), "hopping_disorder": 1},
    "torus": {"shape": (4, 1, 6), "boundary": "periodic"},
}


@pytest.mark.parametrize("kind", LATTICES)
def test_without_nonlinearity_each_mode_only_turns(kind):
    options = LATTICES[kind] | {"beta": 0, "packet_width": 2, "realizations": 2, "quiet": True}
    result = ddnls.run(**options, scheme="ABC6BM", tau=0.02, t_end=20, snapshots=3)
    modes = ddnls.normal_modes(result.state, 1)
    first = modes.amplitudes(result.snapshots[0].state.psi[1])
    assert (abs(first) ** 2).sum() == pytest.approx(result["norm"][1, 0])
    for snapshot in result.snapshots:
        turned = first * np.exp(-1j * modes.frequencies * snapshot.time)
        np.testing.assert_allclose(modes.amplitudes(snapshot.state.psi)[1], turned, atol=1e-9)
    moments = ddnls.mode_observables(result)
    for name in ("m2", "participation", "entropy"):
        assert moments[name].shape == (2, len(result.snapshots))
        np.testing.assert_allclose(moments[name] / moments[name][:, :1], 1, atol=1e-8)
    np.testing.assert_array_equal(moments.time, result.time[::3])


def test_a_clean_chain_has_its_known_frequencies():
    zeros = np.zeros(40)
    modes = ddnls.normal_modes(ddnls.State(zeros, zeros, zeros))
    np.testing.assert_allclose(
        np.sort(modes.frequencies), -2 * np.cos(np.pi * np.arange(1, 41) / 41), atol=1e-13
    )
    ring = ddnls.normal_modes(ddnls.State(zeros, zeros, zeros), boundary="periodic")
    assert ring.frequencies.min() == pytest.approx(-2)


@pytest.mark.parametrize("boundary", ["fixed", "periodic"])
def test_the_modes_of_a_chain_are_in_the_order_of_their_centres(boundary):
    state = ddnls.Simulation(sites=200, disorder=1e4, tau=1e-5, boundary=boundary).state
    modes = ddnls.normal_modes(state)
    np.testing.assert_allclose(modes.centres, np.arange(1, 201), atol=0.1)
    np.testing.assert_allclose(np.diag(modes.vectors), 1, atol=0.1)


@pytest.mark.parametrize("kind", ["chain", "bonds", "ring", "plane"])
def test_a_packet_has_the_central_modes_of_the_random_lattice(kind):
    options = LATTICES[kind] | {"seed": 5, "realizations": 2, "disorder": 6}
    start = ddnls.mode_packet(**options, packet_width=12, density=0.3, beta=2, t_end=5)
    random = ddnls.Simulation(
        **options, scheme="ABC2", tau=0.1, packet_width=9 if kind == "plane" else 12
    ).state
    np.testing.assert_array_equal(start.epsilon, random.epsilon)
    np.testing.assert_array_equal(start.hopping_1, random.hopping_1)
    modes = ddnls.normal_modes(start, 1)
    norms = abs(modes.amplitudes(start.psi[1])) ** 2
    middle = (np.array(start.q.shape[1:]) + 1) / 2
    distances = np.linalg.norm(modes.centres.reshape(len(norms), -1) - middle, axis=1)
    np.testing.assert_allclose(
        norms[np.argsort(distances)], [0.3] * 12 + [0] * (len(norms) - 12), atol=1e-9
    )
    shard = ddnls.mode_packet(
        **options | {"realizations": 1}, first_realization=1, packet_width=12, density=0.3
    )
    np.testing.assert_array_equal(shard.q[0], start.q[1])

    boundary = options.get("boundary")
    moments = ddnls.mode_observables(
        ddnls.run(initial=start, boundary=boundary, scheme="ABC2", tau=0.1, steps=0, snapshots=1)
    )
    np.testing.assert_allclose(moments["participation"], 12)
    np.testing.assert_allclose(moments["entropy"], np.log(12))
    spread = modes.centres[norms > 0.1].var(axis=0).sum() if kind == "plane" else (12**2 - 1) / 12
    assert moments["m2"][1, 0] == pytest.approx(spread)


def test_a_start_from_a_mode_gets_a_short_window_and_stays_in_its_mode(capsys):
    start = ddnls.mode_packet(sites=3000, packet_width=1, realizations=2)
    result = ddnls.run(initial=start, beta=0, scheme="auto", t_end=300, snapshots=5)
    assert result.gears["sites"].max() < 700
    assert "hint" not in capsys.readouterr().err
    np.testing.assert_allclose(ddnls.mode_observables(result)["participation"], 1, atol=1e-8)


def test_a_run_makes_its_own_mode_packet_and_misses_no_ring():
    ring = {"sites": 40, "boundary": "periodic", "disorder": 1, "packet_width": 1}
    run = {"beta": 0, "tau": 0.1, "steps": 50, "snapshots": 5}
    result = ddnls.run(initial=ddnls.mode_packet, **ring, **run)
    np.testing.assert_allclose(ddnls.mode_observables(result)["participation"], 1)
    assert any("from a ring" in text for text in ddnls.run(initial=result.state, **run).warnings)


def test_the_moments_are_the_same_in_batches(monkeypatch):
    result = ddnls.run(sites=200, tau=0.2, t_end=30, realizations=3, snapshots=4)
    whole = ddnls.mode_observables(result)
    monkeypatch.setattr(_mode_packets, "BYTES_AT_A_TIME", 1)
    np.testing.assert_equal(dict(ddnls.mode_observables(result)), dict(whole))
    assert abs(whole["m2"][:, -1] / whole["m2"][:, 0] - 1).min() > 0.01


def test_bad_input_is_refused():
    two = ddnls.run(sites=100, tau=0.2, steps=1, realizations=2)
    for call, cause in [
        (lambda: ddnls.normal_modes(two.state), "choose one"),
        (lambda: ddnls.normal_modes(two.state, 2), "only 2"),
        (lambda: ddnls.normal_modes(two.state, 0, boundary="open"), "boundary"),
        (lambda: ddnls.normal_modes(two.state, 0).amplitudes(np.ones(99)), "shape"),
        (lambda: ddnls.normal_modes(ddnls.State(*np.full((3, 5), np.nan))), "finite"),
        (lambda: ddnls.mode_observables(two), "snapshots"),
        (lambda: ddnls.mode_packet(sites=1e6), "too many"),
        (lambda: ddnls.mode_packet(shape=(100, 100)), "too many"),
        (lambda: ddnls.mode_packet(sites=30, packet_width=31), "packet_width"),
        (lambda: ddnls.mode_packet(psi=np.ones(30)), "psi"),
        (lambda: ddnls.mode_packet(energy_density=0), "energy_density"),
    ]:
        with pytest.raises(ddnls.InputError, match=cause):
            call()
    with pytest.raises(TypeError, match="must be an int"):
        ddnls.normal_modes(two.state, 1.0)
    with pytest.warns(RuntimeWarning, match="without disorder"):
        ddnls.mode_observables(ddnls.run(sites=100, disorder=0, tau=0.2, steps=1, snapshots=1))
