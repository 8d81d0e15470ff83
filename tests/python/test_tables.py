"""State tables as people save them, through the command and through Python."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, command

import ddnls

TABLES = ROOT / "tests/data/tables"
SETTING = {"beta": 4.5, "tau": 0.02, "t_end": 2, "backend": "cpu", "quiet": True}
RANDOM = np.random.default_rng(3)
EPSILON = RANDOM.uniform(-2, 2, (2, 12))
PSI = RANDOM.normal(0, 0.3, (2, 12)) + 1j * RANDOM.normal(0, 0.3, (2, 12))


def run_command(name, *more, status=0):
    setting = ["--beta", 4.5, "--tau", 0.02, "--t-end", 2, "--backend", "cpu", "--csv", "-"]
    return command("run", "--initial", TABLES / name, *setting, *more, status=status)


def samples(done):
    return np.genfromtxt(io.StringIO(done.stdout), delimiter=",", names=True)


def assert_same_state(one, other):
    a, b = (ddnls.run(**SETTING, **options).state for options in (one, other))
    for name in ("epsilon", "q", "p"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name), strict=True)


@pytest.mark.parametrize(
    "name",
    [
        "reference.dat",
        "re_im_comment.dat",
        "re_im_header.csv",
        "amplitude_phase.dat",
        "pandas_default_names.csv",
    ],
)
def test_forms_of_the_reference(name):
    last = samples(run_command(name))[-1]
    assert [last["norm"], last["energy"], last["m2"]] == pytest.approx([1, 1.36, 3.972233], 1e-4)
    assert ddnls.run(initial=TABLES / name, **SETTING)["m2"][0, -1] == last["m2"]


@pytest.mark.parametrize(
    "name",
    [
        "complex_numpy.dat",
        "complex_fortran.dat",
        "complex_matlab.csv",
        "mathematica_braces.txt",
        "state.npy",
    ],
)
def test_notations(name):
    assert samples(run_command(name))["norm"][0] == pytest.approx(2.625)
    assert_same_state({"initial": TABLES / name}, {"initial": TABLES / "state.npy"})


def test_a_packet_alone_lies_on_the_disorder_of_the_seed():
    file = TABLES / "site_re_im_density.dat"
    _, re, im, _ = np.loadtxt(file, unpack=True)
    assert_same_state({"initial": file}, {"psi": re + 1j * im})
    assert "site,re,im,-" in run_command(file).stderr


def test_a_disorder_alone_gets_the_packet_of_the_seed():
    file = TABLES / "epsilon_only.dat"
    narrow = {"packet_width": 3}
    assert_same_state({"initial": file, **narrow}, {"epsilon": np.loadtxt(file), **narrow})
    assert samples(run_command(file, "--packet-width", 3))["norm"][0] == pytest.approx(3)
    whole = run_command(file)
    assert samples(whole)["norm"][0] == pytest.approx(8)
    assert "epsilon as given, with the packet of seed 1" in whole.stderr


def test_a_grid_is_doubted_until_the_columns_are_named():
    file = TABLES / "x_re_im_density_phase.dat"
    assert "evenly spaced" in run_command(file).stderr
    done = run_command(file, "--columns", "-,re,im,-,-")
    assert "evenly spaced" not in done.stderr
    assert samples(done)["norm"][0] == pytest.approx(1)
    assert_same_state(
        {"initial": file, "columns": ["-", "re", "im", "-", "-"]},
        {"initial": TABLES / "site_re_im_density.dat"},
    )


def test_a_line_of_parameters_is_named():
    assert "line 1: '24 4 4.5'" in run_command("parameter_line.dat").stderr


def test_two_realizations():
    assert set(samples(run_command("two_realizations.csv"))["realization"]) == {0, 1}
    assert ddnls.run(initial=TABLES / "two_realizations.csv", **SETTING).state.q.shape == (2, 24)


def test_columns_need_a_file():
    state = ddnls.State(EPSILON, PSI.real, PSI.imag)
    for options in ({}, {"psi": PSI}, {"initial": state}):
        with pytest.raises(ddnls.InputError, match="columns"):
            ddnls.run(columns="re,im", **options, **SETTING)
    with pytest.raises(TypeError, match="sequence of str"):
        ddnls.run(initial=TABLES / "reference.dat", columns=[0, 1, 2], **SETTING)


BOTH = np.column_stack([EPSILON[0], PSI[0]])
PARTS = np.column_stack([EPSILON[0], PSI[0].real, PSI[0].imag])
FRAME = pd.DataFrame({"epsilon": EPSILON[0], "psi": PSI[0]})
WRITERS = {
    "savetxt": lambda file: np.savetxt(file, BOTH),
    "savetxt with commas": lambda file: np.savetxt(file, BOTH, delimiter=","),
    "savetxt of parts": lambda file: np.savetxt(file, PARTS, header="eps Re(psi) Im(psi)"),
    "save": lambda file: np.save(file, BOTH),
    "save in Fortran order": lambda file: np.save(file, np.asfortranarray(BOTH.astype(">c16"))),
    "save of records": lambda file: np.save(file, FRAME.to_records()),
    "to_csv": lambda file: FRAME.to_csv(file),
    "to_csv with blanks": lambda file: FRAME.to_csv(file, sep=" ", index=False),
    "to_csv without names": lambda file: pd.DataFrame(BOTH).to_csv(file),
    "to_csv without either": lambda file: pd.DataFrame(BOTH).to_csv(file, index=False),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_files_have_the_bits_of_the_arrays(writer):
    with Path("table").open("wb") as file:
        WRITERS[writer](file)
    assert_same_state({"initial": "table"}, {"epsilon": EPSILON[0], "psi": PSI[0]})


def test_realizations_from_numpy_and_pandas():
    np.save("stack.npy", np.stack([EPSILON, PSI], axis=-1))
    frames = [
        pd.DataFrame({"realization": 7 + r, "epsilon": EPSILON[r], "psi": PSI[r]}) for r in (0, 1)
    ]
    pd.concat(frames).to_csv("long.csv")
    for file in ("stack.npy", "long.csv"):
        assert_same_state({"initial": file}, {"epsilon": EPSILON, "psi": PSI})
    assert list(ddnls.run(initial="long.csv", **SETTING).realization) == [7, 8]


def test_other_files_of_numpy_get_advice():
    np.save("wide.npy", PARTS.T)
    np.savez("arrays.npz", psi=PSI)
    Path("arrays.pickle").write_bytes(pickle.dumps(PSI))
    for file, advice in [
        ("wide.npy", "a.T"),
        ("arrays.npz", "np.save"),
        ("arrays.pickle", "np.save"),
    ]:
        with pytest.raises(ddnls.InputError, match=advice):
            ddnls.run(initial=file, **SETTING)
