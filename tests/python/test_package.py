import _thread
import multiprocessing
import os
import pickle
import re
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import assert_same_run, command, options_of

import ddnls
from ddnls import _core, _options

SMALL = {"sites": 200, "tau": 0.2, "backend": "cpu", "threads": 1}


def test_python_gives_the_command_lines_bits():
    command("run", "--realizations", 2, "--t-end", 50, "--lyapunov", "--output", "command.h5")
    result = ddnls.run(realizations=2, t_end=50, lyapunov=True, output=Path("python.h5"))
    assert_same_run("python.h5", "command.h5")
    loaded = ddnls.load("command.h5")
    assert loaded.parameters == result.parameters
    np.testing.assert_array_equal(loaded["m2"], result["m2"])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(loaded)).state.q, result.state.q)
    assert result["m2"].shape == (2, len(result.time))


def test_the_typed_keywords_are_the_command_lines_options():
    arrays = {"epsilon", "psi", "hopping_1", "hopping_2", "hopping_3", "beta_factor", "bond_seed"}
    arrays |= {"source", "drive_1", "drive_2", "drive_3", "drive_4"}
    keywords = set(_options.RunOptions.__annotations__) - arrays
    assert keywords == {option.replace("-", "_") for option in options_of("run")}
    resumable = options_of("resume")
    assert set(_options.ResumeOptions.__annotations__) == {o.replace("-", "_") for o in resumable}


def test_resume_and_merge():
    for first in (0, 1):
        ddnls.run(**SMALL, first_realization=np.int64(first), steps=1e1, output=f"{first}.h5")
    ddnls.merge("both.h5", Path().glob("?.h5"))
    whole = ddnls.run(**SMALL, realizations=2, steps=30)
    np.testing.assert_array_equal(ddnls.resume("both.h5", steps=30).state.psi, whole.state.psi)


def test_arrays_in_any_form():
    chance = np.random.default_rng(1)
    epsilon = chance.uniform(-2, 2, (3, 16)).astype(np.float32)
    psi = (chance.normal(size=(3, 16)) + 1j * chance.normal(size=(3, 16))).astype(np.complex64)

    def final(epsilon, psi):
        return ddnls.run(epsilon=epsilon, psi=psi, tau=0.1, steps=5).state.psi

    wanted = final(epsilon.astype(float), psi.astype(complex))
    np.testing.assert_array_equal(final(epsilon, psi), wanted)
    np.testing.assert_array_equal(final(epsilon.tolist(), psi.tolist()), wanted)
    strided = np.repeat(epsilon, 2, axis=1)[:, ::2]
    np.testing.assert_array_equal(final(strided, np.asfortranarray(psi)), wanted)
    np.testing.assert_array_equal(final(epsilon[1], psi[1])[0], wanted[1])
    np.testing.assert_array_equal(final(epsilon[1], psi)[1], wanted[1])


def test_psi_has_the_sign_of_the_schroedinger_equation():
    result = ddnls.run(epsilon=[0.5], psi=[2], beta=1, tau=0.1, t_end=1)
    assert result.state.psi[0, 0] == pytest.approx(2 * np.exp(-4.5j), abs=1e-13)


def test_what_is_not_given_comes_from_the_random_lattice():
    usual = ddnls.run(**SMALL, realizations=2, seed=5, steps=0).state
    rest = {"realizations": 2, "seed": 5, "steps": 0, "tau": 1}
    np.testing.assert_array_equal(ddnls.run(epsilon=np.zeros(200), **rest).state.q, usual.q)
    np.testing.assert_array_equal(ddnls.run(psi=np.ones(200), **rest).state.epsilon, usual.epsilon)
    np.testing.assert_array_equal(ddnls.run(initial=usual, **rest).state.p, usual.p)


def test_a_half_random_lattice_keeps_its_parameters_and_one_step():
    assert ddnls.run(psi=np.ones(30), disorder=6, steps=0).parameters["disorder"] == 6
    epsilon = np.cos(np.arange(100))
    shards = [ddnls.run(epsilon=epsilon, first_realization=k, steps=0) for k in range(4)]
    assert len({shard.parameters["tau"] for shard in shards}) == 1


def final_norm(seed):
    return ddnls.run(**SMALL | {"threads": 2}, realizations=4, steps=9, seed=seed)["norm"][0, -1]


def test_a_forked_pool_works_after_a_threaded_run():
    wanted = [final_norm(seed) for seed in (1, 2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(final_norm, (1, 2)).get(30) == wanted


def test_a_users_scheme():
    flows = [("A", 0.5), ("h", 1), ("A", 0.5)]
    wanted = ddnls.run(**SMALL, steps=5, scheme="LF").state.q
    name = "mine $\\ {0} %s é"
    ddnls.run(**SMALL, steps=5, scheme=ddnls.Scheme(flows, name), output="a.h5")
    assert ddnls.load("a.h5").scheme == ddnls.Scheme(ddnls.schemes()["LF"].flows, name)
    np.testing.assert_array_equal(ddnls.run(**SMALL, steps=5, scheme=flows).state.q, wanted)
    ddnls.plot("a.h5").savefig("a.png")


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"realisations": 2}, TypeError, "did you mean 'realizations'"),
        ({"beta": [1]}, TypeError, "beta"),
        ({"packet_width": 2000}, ValueError, "^packet_width"),
        ({"sites": 2.5}, ValueError, "^sites"),
        ({"scheme": [("A", 1), ("H", 0.5)]}, ValueError, "sum to 0.5"),
        ({"scheme": [("X", 1)]}, ValueError, "'X'"),
        ({"epsilon": [1j] * 30}, ValueError, "real"),
        ({"epsilon": [0, 0], "psi": [1, 0, 0]}, ValueError, "shapes"),
        ({"epsilon": [[0], [0, 1]]}, ValueError, "epsilon"),
        ({"psi": np.ones((2, 2, 2))}, ValueError, "shape"),
        ({"psi": np.ones((30, 1))}, ValueError, "shape"),
        ({"csv": False}, TypeError, "csv"),
        ({"psi": [1, np.nan]}, ValueError, "site 2"),
        ({"output": "a\0b"}, ValueError, "file name"),
    ],
)
def test_bad_input_raises_ordinary_exceptions(keywords, kind, message):
    with pytest.raises(kind, match=message):
        ddnls.run(**keywords)


def test_a_missing_file_is_not_found():
    for function in (ddnls.load, ddnls.resume):
        with pytest.raises(FileNotFoundError):
            function("missing.h5")
    assert os.listdir() == []


def test_warnings_are_pythons():
    with pytest.warns(RuntimeWarning, match="use more sites"):
        ddnls.run(sites=30, tau=0.2, t_end=50)


def interrupt_soon():
    """Press Ctrl-C from another thread, which can run only if the GIL is free."""
    pressed = []

    def press():
        pressed.append(time.monotonic())
        _thread.interrupt_main()

    threading.Timer(1, press).start()
    return pressed


@pytest.mark.filterwarnings("ignore:by t =")
def test_ctrl_c_leaves_a_usable_result(capfd):
    pressed = interrupt_soon()
    with pytest.raises(ddnls.Interrupted) as caught:
        ddnls.run(**SMALL, steps=1e12, output="a.h5")
    assert time.monotonic() - pressed[0] < 1
    assert "steps/s" in capfd.readouterr().err
    result = caught.value.result
    assert not result.finished
    assert ddnls.load("a.h5").steps_done == result.steps_done > 0
    np.testing.assert_array_equal(
        ddnls.run(**SMALL, steps=result.steps_done).state.q, result.state.q
    )


@pytest.mark.filterwarnings("ignore:by t =")
def test_a_simulation_goes_on_after_ctrl_c(capfd):
    simulation = ddnls.Simulation(**SMALL, quiet=True)
    pressed = interrupt_soon()
    with pytest.raises(KeyboardInterrupt):
        simulation.advance(1e12)
    assert time.monotonic() - pressed[0] < 1
    assert capfd.readouterr().err == ""
    simulation.advance_to(simulation.time + 1)
    result = ddnls.run(**SMALL, steps=simulation.steps_done)
    np.testing.assert_array_equal(simulation.state.q, result.state.q)
    assert simulation.observables["m2"] == result["m2"][:, -1]


def test_ctrl_c_stops_a_long_pilot():
    pressed = interrupt_soon()
    with pytest.raises(KeyboardInterrupt):
        ddnls.run(scheme="LF", tolerance=1e-13, packet_width=128)
    assert time.monotonic() - pressed[0] < 1


def test_to_xarray():
    result = ddnls.run(**SMALL, realizations=2, first_realization=7, steps=20, lyapunov=True)
    dataset = result.to_xarray()
    np.testing.assert_array_equal(dataset["m2"].sel(realization=8), result["m2"][1])
    assert dataset["deviation_profile"].dims == ("time", "site")
    assert dataset.attrs["tau"] == 0.2
    dataset.to_netcdf("a.nc", engine="h5netcdf")


def test_the_stubs_cover_the_extension():
    stubs = (Path(ddnls.__file__).resolve().parent / "_core.pyi").read_text()
    for owner in (_core, _core.Request, _core.Simulation):
        for name in vars(owner):
            assert name.startswith("_") or re.search(rf"(def|class) {name}\b", stubs), name
