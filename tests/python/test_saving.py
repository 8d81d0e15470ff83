"""A Simulation in a file or a pickle, and the build that each file names."""

import copy
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import ROOT, assert_same_state, command

import ddnls

KINDS = {
    "chain": {"sites": 200, "tau": 0.2, "deviations": 3},
    "floats": {"sites": 200, "scheme": "LN2P", "tau": 0.1, "precision": "single", "lyapunov": True},
    "auto": {"scheme": "auto", "precision": "auto", "tolerance": 1e-3, "beta": 0.1},
    "box": {
        "shape": (30, 20),
        "packet_width": 2,
        "hopping_disorder": 1,
        "scheme": "ABC6BM",
        "tau": -0.1,
        "disorder": 40,
    },
    "own": {"sites": 200, "scheme": [("A", 0.5), ("H", 1), ("A", 0.5)], "tau": 0.02},
    "reference": {"sites": 200, "tau": 0.2, "backend": "reference"},
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stop", [0, 37])
def test_it_goes_on_to_the_same_bits(kind, stop):
    unbroken, first = (ddnls.Simulation(**KINDS[kind], realizations=2) for _ in range(2))
    unbroken.advance(300)
    first.advance(stop)
    first.save("a.h5")
    assert_same_state(ddnls.load("a.h5").state, first.state)
    loaded = ddnls.Simulation.load("a.h5", backend=KINDS[kind].get("backend"))
    for other in (loaded, pickle.loads(pickle.dumps(first)), copy.deepcopy(first), first):
        assert other.steps_done == stop
        assert other.parameters == unbroken.parameters
        other.advance(300 - stop)
        assert_same_state(other.state, unbroken.state)
        np.testing.assert_equal(other.observables, unbroken.observables)


def test_a_simulation_and_a_run_take_up_each_others_files():
    options = {"sites": 200, "tau": 0.2, "lyapunov": True}
    ddnls.run(**options, steps=20, snapshots=2, output="run.h5", quiet=True)
    simulation = ddnls.Simulation.load("run.h5")
    simulation.advance(20)
    simulation.save("saved.h5")
    resumed, unbroken = ddnls.resume("saved.h5", steps=100), ddnls.run(**options, steps=100)
    assert_same_state(resumed.state, unbroken.state)
    assert resumed["lyapunov"][0, -1] == unbroken["lyapunov"][0, -1]
    assert resumed.step[0] == 40


def test_a_save_replaces_only_an_earlier_one_of_its_own():
    simulation = ddnls.Simulation(sites=200, tau=0.2)
    for _ in range(2):
        simulation.advance(5)
        simulation.save("a.h5")
    ddnls.run(sites=200, tau=0.2, steps=5, output="run.h5")
    Path("notes.h5").write_text("mine")
    earlier, other = (
        ddnls.Simulation(sites=200, tau=0.2),
        ddnls.Simulation(sites=200, tau=0.2, seed=2),
    )
    other.advance(20)
    for saved, file in [
        (simulation, "run.h5"),
        (simulation, "notes.h5"),
        (earlier, "a.h5"),
        (other, "a.h5"),
    ]:
        with pytest.raises(ddnls.InputError, match="force=True"):
            saved.save(file)
    assert ddnls.load("a.h5").steps_done == 10
    other.save("a.h5", force=True)
    assert ddnls.load("a.h5").steps_done == 20


def test_a_start_with_the_same_energy_is_still_another_simulation():
    places = np.arange(200)
    left, right = (
        ddnls.Simulation(psi=np.exp(-((places - 100) ** 2) / 8 + 1j * k * places), tau=0.1)
        for k in (-1, 1)
    )
    left.save("a.h5")
    left.save("a.h5")
    with pytest.raises(ddnls.InputError, match="force=True"):
        right.save("a.h5")


def test_a_subclass_keeps_its_attributes_and_is_not_stepped():
    class Logged(ddnls.Simulation):
        def advance(self, steps=1):
            self.log.append(steps)
            super().advance(steps)

    simulation = Logged(sites=100, tau=0.2)
    simulation.log = []
    simulation.advance(3)
    assert copy.deepcopy(simulation).log == simulation.log == [3]


def test_bad_loads_are_refused():
    with pytest.raises(FileNotFoundError):
        ddnls.Simulation.load("missing.h5")
    ddnls.Simulation(sites=100, tau=0.2).save("a.h5")
    for option in ("beta", "t_end"):
        with pytest.raises(ddnls.InputError, match=option):
            ddnls.Simulation.load("a.h5", **{option: 1})


def test_a_result_from_an_older_pickle_has_the_newer_fields():
    result = ddnls.run(sites=100, tau=0.2, steps=5)
    for name in ("snapshots", "provenance"):
        del vars(result)[name]
    for name in ("precision", "snapshots"):
        del result.parameters[name]
    old = pickle.loads(pickle.dumps(result))
    assert old.snapshots == ()
    assert old.to_xarray().attrs["precision"] == "double"


def test_the_build_is_named_everywhere():
    said = command("--version").stdout.strip()
    found = re.fullmatch(
        r"ddnls (\S+) \(commit ([0-9a-f]{7,}(?:-modified)?|unknown), (.*\d)\)", said
    )
    build = dict(zip(["version", "commit", "compiler"], found.groups(), strict=True))
    assert build["version"] == ddnls.__version__
    assert build["commit"] != "unknown" or not (ROOT / ".git").exists()
    ddnls.run(sites=100, tau=0.2, steps=5, output="a.h5")
    assert said in command("info", "a.h5").stdout
    with h5py.File("a.h5") as file:
        for attributes in (file.attrs, ddnls.load("a.h5").to_xarray().attrs):
            assert {name: attributes[name] for name in build} == build
    plot = [sys.executable, "-m", "ddnls", "plot", "a.h5", "--panels", "m2", "-o", "a.png"]
    subprocess.run(plot, check=True)
    assert os.fsencode(said) in Path("a.png").read_bytes()
    with pytest.warns(RuntimeWarning, match="end"):
        assert ddnls.load(ROOT / "tests/data/version1.h5").provenance == {"version": "1.0.0"}
