"""Warnings and the summary, as the command and the package show them."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import ROOT, SMALL, command, make_older

import ddnls

TABLES = ROOT / "tests/data/tables"
REFERENCE = ["--beta", 4.5, "--tau", 0.02, "--t-end", 2]


def test_every_way_into_a_file_repeats_its_warnings():
    arguments = ["--initial", TABLES / "surface.dat", "--t-end", 1000, "--quiet"]
    given = command("run", *arguments, "--output", "a.h5").stderr
    assert "has reached the end of the chain at site 30" in given
    assert command("resume", "a.h5", "--quiet").stderr == given
    assert command("merge", "b.h5", "a.h5").stderr == given
    texts = [line.removeprefix("ddnls: warning: ") for line in given.splitlines()]
    assert all(text in command("info", "b.h5").stdout for text in texts)
    with h5py.File("b.h5") as file:
        assert [line.split(": ", 1)[1] for line in file.attrs["warnings"].splitlines()] == texts

    for call in (ddnls.load, ddnls.resume, lambda file: ddnls.merge("c.h5", [file])):
        with pytest.warns(RuntimeWarning) as caught:
            result = call("a.h5")
        assert [str(warning.message) for warning in caught] == [t.replace("--", "") for t in texts]
        assert {warning.filename for warning in caught} == {__file__}
        assert result is None or result.warnings == [str(warning.message) for warning in caught]


def stored_warnings(file):
    with h5py.File(file) as h5:
        return h5.attrs["warnings"]


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("shards", [1, 2])
@pytest.mark.parametrize(
    ("kind", "options", "pause", "every"),
    [
        ("ends", "--sites 30", 77, 100),
        ("error", "--tolerance 1e-12", 7, 10),
        ("non-finite", "--scheme ABC2 --tau 3", 499, 500),
    ],
)
def test_an_extended_run_keeps_no_warning_of_its_old_end(
    kind, options, pause, every, shards, version
):
    def run(*arguments):
        command("run", *study, *arguments, status=status)

    study = [*SMALL, *options.split(), "--sample-every", every]
    status = 3 if kind == "non-finite" else 0
    run("--realizations", shards, "--steps", 2 * every, "--output", "unbroken.h5")
    parts = [f"{first}.h5" for first in reversed(range(shards))]
    for part in parts:
        run("--first-realization", part[0], "--steps", pause, "--output", part)
    command("merge", "a.h5", *parts)
    assert f"{kind}: " in stored_warnings("a.h5")
    make_older("a.h5", version)
    command("resume", "a.h5", "--steps", 2 * every, status=status)
    assert stored_warnings("a.h5") == stored_warnings("unbroken.h5")
    assert sorted(os.listdir()) == sorted(["a.h5", "unbroken.h5", *parts])


@pytest.mark.parametrize("version", [2, 3])
def test_a_merged_run_keeps_the_warning_of_the_shard_that_was_first_at_an_end(version):
    study = ["run", *SMALL, "--sites", 40, "--sample-every", 1, "--steps", 300]
    for first in range(3):
        command(*study, "--first-realization", first, "--output", f"{first}.h5")
        make_older(f"{first}.h5", version)
    command(*study, "--realizations", 3, "--output", "unbroken.h5")
    assert "ends: " in stored_warnings("unbroken.h5")
    for order in ("012", "210"):
        command("merge", f"{order}.h5", *(f"{first}.h5" for first in order))
        assert stored_warnings(f"{order}.h5") == stored_warnings("unbroken.h5")


def test_a_simulation_warns():
    with pytest.warns(RuntimeWarning, match="identical"):
        simulation = ddnls.Simulation(initial=TABLES / "reference.dat", realizations=2, tau=0.05)
    with pytest.warns(RuntimeWarning, match="use more sites"):
        simulation.advance_to(100)


def test_the_summary_and_info_say_what_was_read():
    for name, lines in {
        "re_im_comment.dat": [
            "epsilon,re,im\n",
            "N = 24, S = 1, H = 1.36, epsilon = -1.98 to 1.98",
        ],
        "site_re_im_density.dat": ["site,re,im,-\n", "psi as given, on the disorder of seed 1"],
    }.items():
        done = command("run", "--initial", TABLES / name, *REFERENCE, "--output", f"{name}.h5")
        for text in (done.stderr, command("info", f"{name}.h5").stdout):
            assert all(line in text for line in lines), text


def test_a_doubt_about_a_table_stays_with_the_result():
    table = TABLES / "x_re_im_density_phase.dat"
    assert "--columns" in command("run", "--initial", table, *REFERENCE, "--output", "a.h5").stderr
    assert "--columns" in command("info", "a.h5").stdout


def test_the_manuals_remedy_for_the_other_sign_of_the_hopping():
    epsilon, q, p = np.loadtxt(TABLES / "plus_hopping.dat").T
    sign = (-1) ** np.arange(len(q))
    state = ddnls.State(epsilon, sign * q, sign * p)
    result = ddnls.run(initial=state, boundary="periodic", beta=1, tau=0.05, t_end=50)
    assert result["participation"][0, -1] == pytest.approx(15.2599, abs=5e-5)


def test_a_version_1_file_keeps_a_users_own_warnings_and_shows_the_faulty_kernel():
    shutil.copy(ROOT / "tests/data/version1.h5", "old.h5")
    with h5py.File("old.h5", "r+") as file:
        file.attrs["warnings"] = "none that I saw"
    told = command("resume", "old.h5", "--steps", 999).stderr
    (kept,) = Path().glob("old.h5.kept-*")
    assert "(the attribute warnings of /)" in told
    assert kept.name in told
    with h5py.File(kept) as file:
        assert file.attrs["warnings"] == "none that I saw"

    command("run", *SMALL, "--sites", 97, "--steps", 5, "--output", "a.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs["format_version"] = 1
    assert "sm_90" not in command("info", "a.h5").stdout
    with h5py.File("a.h5", "r+") as file:
        file["observables/norm_error"][0, -1] = 0.19
    assert "sm_90" in command("info", "a.h5").stdout
