"""What is settled before the first step: the step, each realization's bonds, and the memory."""

import os
import re
import resource
import subprocess

import numpy as np
import pytest
from conftest import DDNLS, assert_same_state, command

import ddnls

EPSILON = np.random.default_rng(3).uniform(-2, 2, 200)
pytestmark = pytest.mark.filterwarnings("ignore:.*reached the end:RuntimeWarning")


@pytest.mark.parametrize("scheme", ["LF", "SABA2"])
def test_a_constant_in_epsilon_does_not_mislead_the_pilot(scheme):
    runs = [ddnls.run(epsilon=EPSILON + c, scheme=scheme, t_end=10) for c in (0, 20, -200)]
    for result in runs:
        assert result["scaled_energy_error"].max() < 1e-6
        assert result.parameters["tau"] == pytest.approx(runs[0].parameters["tau"], rel=0.35)


def test_a_constant_that_shortens_the_step_gets_a_hint(capsys):
    for options, hinted in [
        ({"epsilon": EPSILON + 20}, True),
        ({"epsilon": EPSILON + 200, "scheme": "LN4P", "tolerance": 1e-5}, True),
        ({"epsilon": EPSILON}, False),
        ({"epsilon": EPSILON + 20, "tau": 0.06}, False),
        ({"epsilon": EPSILON + 20, "scheme": "auto"}, False),
    ]:
        ddnls.run(**options, steps=1)
        assert ("a constant of about" in capsys.readouterr().err) == hinted


@pytest.mark.parametrize("options", ["--tolerance 1e-7", "--tolerance 1e-9 --shape 6x8"])
def test_a_tolerance_below_the_floor_of_a_scheme_is_out_of_reach(options):
    told = command("run", "--scheme", "LN4P", *options.split(), "--steps", 1, status=2).stderr
    assert re.search("out of reach.*LN4P stays near [1-9].[0-9]e-0[78]", told)


def test_a_floor_just_within_the_tolerance_gets_a_sensible_step():
    result = ddnls.run(sites=4, packet_width=4, scheme="LN4P", t_end=100, realizations=8)
    assert result.parameters["tau"] > 0.005
    assert result["scaled_energy_error"].max() < 2e-6


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "auto"},
        {"scheme": "auto", "precision": "auto", "tolerance": 1e-3, "lyapunov": True},
        {"scheme": "auto", "shape": (5, 6), "deviations": 2},
        {"scheme": "ABC6BM", "tau": 0.1, "shape": (5, 6)},
        {"scheme": "LN2P", "tau": 0.02, "shape": (5, 6), "precision": "single"},
    ],
)
def test_a_realization_does_not_depend_on_the_bonds_of_others(options):
    shape = options.get("shape", (30,))

    def run(strengths, **more):
        bonds = np.multiply.outer(strengths, np.ones(shape))
        arrays = {f"hopping_{axis + 1}": bonds for axis in range(len(shape))}
        return ddnls.run(**options, **arrays, **more)

    run([1, 1.1, 1], t_end=20, output="a.h5", snapshots=5)
    together = ddnls.resume("a.h5", t_end=300)
    for r, strength in enumerate([1, 1.1, 1]):
        alone = run([strength], t_end=300, first_realization=r)
        np.testing.assert_array_equal(together.state.psi[r], alone.state.psi[0])
        np.testing.assert_allclose(together["energy"][r], alone["energy"][0], rtol=1e-13)
        np.testing.assert_array_equal(together.state.hopping_1[r], strength)


def test_a_bond_beyond_a_fixed_end_is_ignored():
    plain = ddnls.run(sites=4, packet_width=4, steps=1)
    assert_same_state(ddnls.run(hopping=[1, 1, 1, 0], steps=1).state, plain.state)
    with pytest.raises(ddnls.InputError, match="needs all bonds"):
        ddnls.run(hopping=[1, 1, 1, 0], boundary="periodic", steps=1, scheme="AEO6BM")


@pytest.mark.parametrize(
    "options",
    [
        "--sites 1e5 --realizations 64 --scheme auto --tolerance 1e-2",
        "--sites 1e5 --realizations 24 --tau 0.1 --deviations 2",
        "--sites 1e6 --realizations 2 --scheme auto --tolerance 1e-9",
        "--shape 1000x1000 --realizations 4 --tau 0.1",
    ],
)
def test_the_memory_check_is_not_below_the_peak(options):
    width = options.split()[1].split("x")[0]
    run = ["run", *options.split(), "--packet-width", width, "--beta", "0", "--steps", "1"]
    run += ["--threads", "2", "--backend", "cpu"]

    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**8, 2 * 10**8))

    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    told = command(*run, status=2, preexec_fn=limit_memory, env=settings).stderr
    expected = 1e9 * float(re.search(r"need (\S+) GB", told)[1])
    with subprocess.Popen([DDNLS, *run, "--quiet"]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    assert 1024 * usage.ru_maxrss < expected < 1.6 * 1024 * usage.ru_maxrss
