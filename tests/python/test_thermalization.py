"""--energy-density, the histogram, and the two sides of the line of infinite temperature."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, SMALL, assert_same_run, command

import ddnls

FILLED = {"sites": 200, "packet_width": 200, "boundary": "periodic", "beta": 1, "disorder": 0}


def test_the_example_shows_both_sides_within_the_tolerance():
    example = [ROOT / "examples/thermalization.py", "--sites", "512", "--t-end", "1000"]
    printed = subprocess.check_output([sys.executable, "-W", "error::RuntimeWarning", *example])
    on_line, above = (
        np.array(re.findall(r"(\S+) errors; share above 8: (\S+);.*: (\S+)", part), float)
        for part in printed.decode().split("above it")
    )
    assert on_line[0, 0] > 10
    assert on_line[-1, 0] < 3
    assert above[0, 1] == 0
    assert above[-1, 1] > 10 * np.exp(-8)
    assert above[-1, 2] > 1.3 * on_line[-1, 2]
    errors = re.findall(rb"largest error: (\S+)", printed)
    assert [float(error) <= 1 for error in errors] == [True, True]
    assert Path("results/thermalization.png").exists()


def test_the_histogram_is_numpys_and_the_means_are_over_the_realizations():
    result = ddnls.run(**FILLED, energy_density=1.5, realizations=3, t_end=20)
    weights = (result.state.q**2 + result.state.p**2) / 2
    np.testing.assert_array_equal(
        result.histogram[-1], np.histogram(weights, result.histogram_edges)[0]
    )
    assert (result.histogram.sum(axis=1) == 600).all()
    np.testing.assert_array_equal(result["max_density"][:, -1], weights.max(axis=1))
    np.testing.assert_allclose(result["entropy_mean"], result["entropy"].mean(axis=0))
    assert result.to_xarray()["histogram"].dims == ("time", "bin")

    axes = ddnls.plot(result).axes[2]
    density, edges, _ = axes.patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "digest"),
    [
        ("--energy-density -1.5", "5a7dc33fd628a6af"),
        ("--energy-density 3 --shape 9x12 --packet-width 7 --power 1.5", "4afc567f1edbd371"),
        ("--energy-density 2.6 --beta 0 --hopping-disorder 1", "6d7c11f397c93aa2"),
    ],
)
@pytest.mark.parametrize("target", ["avx512", "portable"])
def test_the_state_has_the_same_bits_on_every_machine(options, digest, target):
    run = ["run", *options.split(), "--scheme", "ABC2", "--tau", 0.01, "--steps", 0]
    command(*run, "--final-state", "s.csv", env=os.environ | {"DDNLS_SIMD": target})
    assert hashlib.sha256(Path("s.csv").read_bytes()).hexdigest()[:16] == digest


def test_shards_choose_one_step_and_merge_to_the_whole():
    run = ["run", "--sites", 60, "--energy-density", 3, "--t-end", 5]
    command(*run, "--realizations", 3, "--output", "whole.h5")
    command(*run, "--realizations", 2, "--first-realization", 1, "--output", "rest.h5")
    command(*run, "--output", "first.h5")
    command("merge", "merged.h5", "rest.h5", "first.h5")
    assert_same_run("merged.h5", "whole.h5")
    assert ddnls.load("whole.h5")["scaled_energy_error"].max() < 1e-6


def test_an_energy_out_of_reach_is_refused_before_anything_is_written():
    refusal = command("run", *SMALL, "--energy-density", -5, "--output", "a.h5", status=2).stderr
    assert re.search(r"21 excited sites of realization 0 reach only from -1\.9\d* to 9\.6", refusal)
    assert not list(Path().iterdir())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_file_of_version_1_gains_the_new_samples_as_it_goes_on():
    shutil.copy(ROOT / "tests/data/version1.h5", "old.h5")
    old = ddnls.load("old.h5")
    assert np.isnan(old.histogram).all()
    assert np.isnan(old["entropy"]).all()
    assert old.parameters["deviations"] == old.parameters["lyapunov"]
    ddnls.plot(old, panels=["histogram", "entropy"])
    new = ddnls.resume("old.h5", steps=10 * old.parameters["steps"])
    assert np.isnan(new.histogram[0]).all()
    assert new.histogram[-1].sum() == new.state.q.size
    assert (new["entropy"][:, -1] > 0).all()
