"""A run that starts where another has ended."""

import copy
import dataclasses
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray
from conftest import assert_same_state, command

import ddnls

MODEL = {"boundary": "periodic", "beta": 3}
RING = {"sites": 64, "packet_width": 64, "disorder": 0, **MODEL}
SHORT = {"tau": 0.01, "t_end": 1}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def first():
    return ddnls.run(**RING, **SHORT, output="first.h5", final_state="last.csv", snapshots=9)


def through_netcdf(result):
    result.to_xarray().to_netcdf("first.nc")
    return xarray.load_dataset("first.nc")


STARTS = {
    "state": lambda result: result.state,
    "dataset": lambda result: result.to_xarray(),
    "netcdf": through_netcdf,
    "group": lambda _: xarray.load_dataset("first.h5", group="state", engine="h5netcdf"),
    "table": lambda _: "last.csv",
    "snapshot": lambda result: pickle.loads(pickle.dumps(result.snapshots[-1])).state,
    "pickle": lambda result: pickle.loads(pickle.dumps(result.state)),
    "copy": lambda result: copy.deepcopy(result.state),
    "kicked": lambda result: dataclasses.replace(result.state, p=-result.state.p),
    "simulation": lambda _: ddnls.Simulation.load("first.h5").state,
}


@pytest.mark.parametrize("kind", STARTS)
def test_each_option_of_the_model_that_is_forgotten_is_named(first, kind):
    start = STARTS[kind](first)
    with pytest.warns(RuntimeWarning, match="with beta 3 and boundary periodic, but"):
        ddnls.run(initial=start, **SHORT)
    with pytest.warns(RuntimeWarning, match="with boundary periodic, but"):
        ddnls.Simulation(initial=start, beta=0.72, tau=0.01)
    Path("model.toml").write_text("beta = 0.72\nboundary = 'fixed'")
    ddnls.run(initial=start, config="model.toml", **SHORT)
    same = ddnls.run(initial=start, **MODEL, **SHORT)
    assert same["energy"][0, 0] == pytest.approx(first["energy"][0, -1])


def test_a_state_still_holds_only_arrays(first):
    assert [*vars(first.state)] == [field.name for field in dataclasses.fields(ddnls.State)]
    assert all(v is None or isinstance(v, np.ndarray) for v in vars(first.state).values())


def test_foreign_attributes_are_no_model():
    attributes = {"beta": "inverse temperature", "power": [1, 2], "boundary": None}
    dataset = xarray.Dataset({"psi": ("site", np.ones(8))}, attrs=attributes)
    assert not ddnls.run(initial=dataset, **SHORT).warnings


@pytest.mark.parametrize(
    "lattice", [RING | {"power": 4}, {"shape": (4, 6), "hopping_disorder": 1, "beta": -1}]
)
def test_a_result_brings_its_model_along(lattice):
    options = lattice | {"scheme": "ABC6BM", "tau": 0.01, "realizations": 2, "first_realization": 5}
    whole = ddnls.run(**options, steps=100)
    second = ddnls.run(initial=ddnls.run(**options, steps=50), scheme="ABC6BM", tau=0.01, steps=50)
    np.testing.assert_allclose(second.state.psi, whole.state.psi, atol=1e-11, strict=True)
    np.testing.assert_array_equal(second.realization, [5, 6])


def test_what_is_given_wins_over_a_result(first):
    def start(**options):
        return ddnls.run(initial=first, tau=0.01, steps=0, **options)

    assert start(beta=0).parameters.items() >= {"beta": 0, "boundary": "periodic"}.items()
    Path("model.toml").write_text("beta = 1")
    assert start(config="model.toml").parameters["beta"] == 1
    assert_same_state(start().state, first.state)
    for quench in ({"epsilon": np.linspace(-1, 1, 64) ** 2}, {"disorder": 2}):
        state = start(**quench).state
        assert state.epsilon.std() > 0.2
        np.testing.assert_array_equal(state.q, first.state.q)
    np.testing.assert_allclose(start(psi=np.ones(64)).state.psi, 1)
    assert start(hopping=np.full(64, 2), scheme="ABC2").state.hopping_1.min() == 2


def test_the_model_lies_beside_a_final_state_and_serves_as_a_config():
    box = ["--shape", "4x6", "--beta", -1.5, "--power", 4]
    short = ["--tau", 0.01, "--steps", 3]
    command("run", *box, *short, "--final-state", "a.csv")
    assert Path("a.csv").read_text().count("\n") == 25
    told = command("run", "--initial", "a.csv", *short, "--output", "a.h5").stderr
    assert "--shape 4x6 and --beta -1.5 and --power 4" in told
    assert "--beta -1.5" in command("info", "a.h5").stdout
    told = command("run", "--initial", "a.csv", "--config", "a.csv.model.toml", *short).stderr
    assert "4 x 6 sites, fixed ends, given state, beta = -1.5, power 4" in told
    assert "warning" not in told

    Path("a.csv").unlink()
    command("run", *short, "--final-state", "a.csv")
    assert sorted(os.listdir()) == ["a.csv", "a.h5"]
    Path("b.csv.model.toml").write_text("the user's own")
    assert "exists" in command("run", *box, *short, "--final-state", "b.csv", status=2).stderr
    Path("b.csv.model.toml").rename("a.csv.model.toml")
    assert "is not known" in command("run", "--initial", "a.csv", *short).stderr
    Path("a.csv.model.toml").write_text('boundary = "round"')
    assert "is not known: 'round' is not" in command("run", "--initial", "a.csv", *short).stderr
