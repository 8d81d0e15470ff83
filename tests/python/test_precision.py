"""--precision, as users meet it."""

import os
import runpy
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import ROOT, SMALL, assert_same_run, command, make_older

import ddnls

CPU = {"backend": "cpu", "threads": 1, "quiet": True}
FAST = ["--scheme", "auto", "--precision", "auto", "--sites", 400, *SMALL[4:]]
SINGLE = [*SMALL, "--precision", "single", "--beta", 0.1, "--sites", 300]


def largest_error(result):
    return max(result[name].max() for name in ("scaled_energy_error", "norm_error"))


def test_single_has_a_tolerance_of_its_own_and_holds_floats():
    result = ddnls.run(precision="single", scheme="LN2P", t_end=100, output="a.h5", **CPU)
    assert (result.parameters["tolerance"], result.parameters["precision"]) == (1e-3, "single")
    assert 1e-7 < largest_error(result) < 1e-3
    with h5py.File("a.h5") as file:
        unfinished = file["restart/q"][()]
    assert np.array_equal(unfinished, unfinished.astype(np.float32))
    assert (
        ddnls.run(precision="single", tolerance=1e-4, steps=1, **CPU).parameters["tolerance"]
        == 1e-4
    )
    assert (
        ddnls.run(precision="auto", scheme="auto", steps=1, **CPU).parameters["tolerance"] == 1e-6
    )


@pytest.mark.parametrize(
    ("options", "cause", "way_out"),
    [
        (["--scheme", "ABA864"], "the H flow", "LN2P"),
        (["--power", 2.5], "--power 2.5", "--precision double"),
        (["--power", 10], "--power 10", "--precision double"),
        (["--deviations", 2], "--deviations 2", "--precision double"),
        (["--tau", 1e-7], "a step of 1e-07", "--precision double"),
        (["--backend", "reference"], "only doubles", "--backend cpu"),
        (["--precision", "auto"], "needs --scheme auto", "--precision single"),
        (["--precision", "half"], "half", "double, single, auto"),
    ],
)
def test_what_floats_cannot_do_is_refused_with_the_way_out(options, cause, way_out):
    error = command("run", *SINGLE, *options, "--output", "a.h5", status=2).stderr
    assert cause in error
    assert way_out in error
    assert not os.listdir()


@pytest.mark.parametrize("options", [{"power": 2.5}, {"deviations": 2}])
def test_precision_auto_stays_in_doubles_where_floats_cannot_serve(options):
    result = ddnls.run(scheme="auto", precision="auto", tolerance=1e-3, t_end=300, **options, **CPU)
    assert set(result.gears["precision"]) == {"double"}
    assert largest_error(result) < 1e-3


def ladder():
    """Realizations whose norms, and whose constants in epsilon, are far apart."""
    start = ddnls.run(sites=200, realizations=3, steps=0, **CPU).state
    return start.epsilon + np.array([[1000], [0], [-70]]), start.psi * [[1], [1e-9], [0.3]]


@pytest.mark.parametrize("scheme", ["LN2P", "AEO6BM"])
def test_a_constant_in_epsilon_costs_no_digits(scheme):
    epsilon, psi = ladder()
    lattice = {"epsilon": epsilon, "psi": psi, "beta": 0.05, **CPU}
    exact = ddnls.run(**lattice, scheme="AEO8KL", tau=0.01, t_end=10)
    got = ddnls.run(**lattice, scheme=scheme, tau=0.1, t_end=10, precision="single", output="a.h5")
    scale = np.abs(psi).max(axis=1, keepdims=True)
    assert np.abs((got.state.psi - exact.state.psi) / scale).max() < 1e-4
    scale = np.maximum(np.abs(exact["energy"]), exact["norm"])[:, -1]
    assert np.abs((got["energy"][:, -1] - exact["energy"][:, -1]) / scale).max() < 1e-5
    assert largest_error(got) < 1e-5

    ddnls.run(**lattice, scheme=scheme, tau=0.1, t_end=3, precision="single", output="b.h5")
    ddnls.resume("b.h5", t_end=10, **CPU)
    assert_same_run("a.h5", "b.h5")
    chosen = ddnls.run(**lattice, scheme=scheme, steps=1, precision="single").parameters["tau"]
    assert chosen > 0.1


@pytest.mark.parametrize(
    "study",
    [
        [*SINGLE, "--scheme", "LN2P", "--lyapunov"],
        [
            *SINGLE[2:-2],
            "--shape",
            "40x30",
            "--packet-width",
            3,
            "--hopping-disorder",
            0.5,
            "--scheme",
            "ABC6BM",
        ],
        [*FAST, "--tolerance", 2e-5, "--beta", 0.1, "--packet-width", 5],
    ],
)
def test_restarts_shards_and_threads_keep_the_bits(study):
    study = ["run", *study]
    end = ["--steps", 3000 if "auto" in study else 60]
    command(*study, *end, "--realizations", 3, "--threads", 2, "--output", "whole.h5")
    for first, count in ((0, 1), (1, 2)):
        part = ["--first-realization", first, "--realizations", count]
        command(*study, *part, "--steps", 37, "--output", f"{first}.h5")
        command("resume", f"{first}.h5", *end)
    command("merge", "merged.h5", "0.h5", "1.h5")
    assert_same_run("whole.h5", "merged.h5")
    if "auto" in study:
        with h5py.File("whole.h5") as file:
            assert set(file["gears/precision"]) == {32, 64}


def test_auto_leaves_floats_before_their_rounding_passes_the_tolerance():
    study = {
        "scheme": "auto",
        "tolerance": 2e-5,
        "beta": 0.04,
        "sites": 600,
        "t_end": 4e4,
        "realizations": 4,
        "seed": 5,
    }
    mixed = ddnls.run(**study, precision="auto", **CPU)
    assert largest_error(mixed) < 2e-5
    assert not mixed.warnings
    first, last = mixed.gears["step"] == 0, np.append(mixed.gears["step"][1:] == 0, True)
    assert set(mixed.gears["precision"][first]) == {"single"}
    assert set(mixed.gears["precision"][last]) == {"double"}
    axes = ddnls.plot(mixed, panels=["tau"]).axes[0]
    assert "single precision" in [text.get_text() for text in axes.get_legend().get_texts()]
    assert len({str(style) for style in axes.collections[0].get_linestyles()}) == 2


def test_rounding_is_foretold_named_and_never_answered_with_a_shorter_step():
    study = {"scheme": "auto", "tolerance": 1e-6, "beta": 0.04, "sites": 400, "t_end": 3e4, **CPU}
    with pytest.warns(RuntimeWarning) as caught:
        single = ddnls.run(**study, precision="single")
    assert "will pass the tolerance 1e-06" in str(caught[0].message)
    assert "that is the rounding of" in str(caught[1].message)
    assert set(single.gears["precision"]) == {"single"}
    assert single.gears["tau"][-1] >= 0.85 * ddnls.run(**study).gears["tau"][-1]


def test_an_error_of_the_step_is_not_put_down_to_rounding():
    with pytest.warns(RuntimeWarning, match="a shorter step, such as") as caught:
        ddnls.run(scheme="LN2P", precision="single", tau=0.35, beta=2, t_end=100, **CPU)
    assert not any("rounding" in str(warning.message) for warning in caught)


def test_a_run_that_is_extended_past_the_reach_of_floats_says_so_at_once():
    study = [*SINGLE, "--scheme", "LN2P", "--beta", 0.01, "--tolerance", 1e-4, "--output", "a.h5"]
    assert "warning" not in command("run", *study, "--t-end", 100).stderr
    later = command("resume", "a.h5", "--t-end", 1e9, "--wall-time", 0.3, status=142).stderr
    assert "will pass the tolerance" in later


def test_only_a_run_that_would_gain_gets_the_hint():
    study = ["run", "--sites", 300, "--beta", 0.04, "--t-end", 1e4, "--backend", "cpu"]
    for options, hints in {
        "--scheme auto --tolerance 1e-3": 1,
        "--tolerance 1e-4": 1,
        "--scheme auto --tolerance 1e-6": 0,
        "--scheme auto --tolerance 1e-4 --beta 1 --packet-width 300 --t-end 1e3": 0,
        "--scheme auto --tolerance 1e-3 --precision auto": 0,
        "--scheme auto --tolerance 1e-3 --power 2.5 --t-end 1e3": 0,
    }.items():
        assert command(*study, *options.split()).stderr.count("--precision auto") == hints, options


def test_auto_in_double_never_takes_ln2p_and_keeps_the_fields_of_its_gears():
    gears = ddnls.run(scheme="auto", tolerance=1e-3, beta=0.04, t_end=1e3, **CPU).gears
    assert "LN2P" not in gears["scheme"]
    assert gears.dtype.names == ("realization", "step", "scheme", "tau", "first_site", "sites")


def test_ln2p_is_not_the_plain_scheme_of_the_same_flows():
    Path("LN2P.txt").write_text("L 1\nN 1\n")
    study = ["run", *SMALL, "--steps", 5]
    command(*study, "--scheme", "LN2P", "--output", "a.h5")
    command(*study, "--scheme-file", "LN2P.txt", "--first-realization", 1, "--output", "b.h5")
    assert "scheme" in command("merge", "c.h5", "a.h5", "b.h5", status=2).stderr


def test_a_stored_scheme_of_that_name_from_before_ln2p_stays_plain():
    plain = {"scheme": ddnls.Scheme([("L", 1), ("N", 1)], "LN2P"), "sites": 50, "tau": 0.002, **CPU}
    ddnls.run(**plain, steps=5, output="a.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs.modify("scheme_order", 2)
    make_older("a.h5", 2)
    resumed = ddnls.resume("a.h5", steps=9, **CPU)
    np.testing.assert_array_equal(resumed.state.q, ddnls.run(**plain, steps=9).state.q)


def test_the_stored_coefficients_of_ln2p_are_their_own_fit():
    fit = runpy.run_path(str(ROOT / "scripts/fit_ln2p.py"))
    np.testing.assert_allclose(fit["processor"](), fit["stored_processor"](), atol=1e-10)
    for theta, shears in fit["stored_rows"]():
        assert fit["misfit"](fit["refit"](theta, shears), theta) > 0.8 * fit["misfit"](
            shears, theta
        )
