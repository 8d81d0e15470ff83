"""Warnings and the summary, as the command and the package show them."""

import shutil

import h5py
import numpy as np
import pytest
from conftest import ROOT, SMALL, command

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
    assert "(warnings)" in command("resume", "old.h5", "--steps", 999, status=2).stderr

    command("run", *SMALL, "--sites", 97, "--steps", 5, "--output", "a.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs["format_version"] = 1
    assert "sm_90" not in command("info", "a.h5").stdout
    with h5py.File("a.h5", "r+") as file:
        file["observables/norm_error"][0, -1] = 0.19
    assert "sm_90" in command("info", "a.h5").stdout
