"""State tables as people save them, through the command and through Python."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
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


@pytest.mark.parametrize(
    ("name", "shape", "energy", "m2"),
    [
        ("bonds_xfast.csv", "2x2", -1.28, 0.410611),
        ("bonds_yfast.csv", "2x2", -1.28, 0.410611),
        ("bonds_Jx.csv", "2x2", -1.28, 0.410611),
        ("bonds_xfast.csv", None, -1.28, 0.410611),
        ("bonds_ydown.csv", "2x3", 0.22, None),
        ("bonds_yup.csv", "2x3", 0.22, None),
        ("bonds_J.csv", None, 0.22, None),
    ],
)
def test_bonds_follow_their_axes(name, shape, energy, m2):
    result = ddnls.run(initial=TABLES / name, shape=shape, scheme="auto", t_end=2)
    assert result["energy"][0, 0] == pytest.approx(energy)
    assert m2 is None or result["m2"][0, -1] == pytest.approx(m2, abs=1e-5)
    assert not [text for text in result.warnings if name in text]


def test_an_unknown_column_is_named():
    assert "column 4, 'coupling', is ignored" in run_command("bonds_coupling.csv").stderr


def test_a_matrix_in_text_is_that_of_the_array():
    matrix = np.loadtxt(TABLES / "grid6x8.txt")
    pd.DataFrame(matrix).to_csv("frame.csv")
    np.savetxt("psi.txt", matrix * (1 + 2j))
    for file, array in [
        (TABLES / "grid6x8.txt", {"epsilon": matrix}),
        ("frame.csv", {"epsilon": matrix}),
        ("psi.txt", {"psi": matrix * (1 + 2j)}),
    ]:
        assert_same_state({"initial": file, "shape": "6x8"}, {**array, "shape": "6x8"})
    assert_same_state(
        *({"initial": TABLES / f"grid2x3.{e}", "shape": "2x3"} for e in ("txt", "npy"))
    )
    refusal = run_command("grid8x6.npy", "--shape", "6x8", status=2).stderr
    assert "(8, 6): --shape 6x8" in refusal


def labelled(values, *dims):
    """With falling coordinates, and its dimensions in reverse."""
    coords = {dim: 0.5 * np.arange(side) - 1 for dim, side in zip(dims, values.shape, strict=True)}
    return xarray.DataArray(values, coords, dims).T.isel(dict.fromkeys(dims, slice(None, None, -1)))


@pytest.mark.parametrize(
    ("sides", "dims"),
    [
        ((24,), ["site"]),
        ((2, 12), ["realization", "site"]),
        ((4, 6), ["x", "y"]),
        ((6, 2, 2), ["realization", "x", "y"]),
        ((6, 2, 2), ["i", "j", "k"]),
    ],
)
def test_an_xarray_is_placed_by_its_names(sides, dims):
    plain = {"epsilon": EPSILON.reshape(sides), "psi": PSI.reshape(sides)}
    arrays = {name: labelled(values, *dims) for name, values in plain.items()}
    shape = {"shape": sides[1:] if "realization" in dims else sides}
    assert_same_state(arrays | shape, plain | shape)
    assert_same_state(arrays, plain | shape)
    assert_same_state({"initial": xarray.Dataset(arrays)}, plain | shape)
    frame = xarray.Dataset(arrays).to_dataframe().reset_index()
    for index in {"realization", "site"} & set(dims):
        frame[index] = 2 * frame[index] + 2
    frame.sample(frac=1, random_state=1).to_csv("long.csv")
    assert_same_state({"initial": "long.csv"}, plain | shape)


def test_coordinates_along_another_dimension_place_the_sites():
    points = labelled(EPSILON, "x", "y").stack(point=("y", "x"))
    for array in (points, points.reset_index("point")):
        assert_same_state({"epsilon": array}, {"epsilon": EPSILON, "shape": (2, 12)})
    chain = xarray.DataArray(PSI[0], {"x": ("site", -np.arange(12))}, "site")
    assert_same_state({"psi": chain}, {"psi": PSI[0, ::-1]})
    with pytest.raises(ddnls.InputError, match="leave one out"):
        ddnls.run(epsilon=points[1:], **SETTING)


def test_dimensions_without_a_known_name_keep_their_order():
    assert_same_state({"psi": xarray.DataArray(PSI)}, {"psi": PSI})
    assert_same_state({"psi": xarray.DataArray(PSI.T, dims=("site", "sample"))}, {"psi": PSI})


@pytest.mark.parametrize("lattice", [{"sites": 9}, {"shape": (4, 4)}, {"shape": (2, 3, 4)}])
def test_a_result_starts_again_from_its_dataset(lattice):
    study = {"scheme": "ABC2", "tau": 0.1, "steps": 2, "deviations": 2}
    first = ddnls.run(**lattice, **study, packet_width=2, hopping_disorder=1, realizations=2)
    dataset = first.to_xarray().transpose()
    expected = ddnls.run(**lattice, **study, initial=first.state)
    again = ddnls.run(**study, initial=dataset)
    assert again.warnings == expected.warnings
    for name, array in vars(expected.state).items():
        np.testing.assert_array_equal(getattr(again.state, name), array, name)
    one = ddnls.run(**study, initial=dataset.isel(realization=1))
    np.testing.assert_array_equal(one.state.dq[0], expected.state.dq[1])


def test_an_xarray_that_does_not_fit_is_refused_or_doubted():
    plane = xarray.DataArray(EPSILON, dims=("x", "y"))
    for options, words in [
        ({"epsilon": plane, "shape": (12, 2)}, "make the shape 2x12, but shape is 12x2"),
        ({"epsilon": plane, "shape": 24}, r"dimensions \('x', 'y'\), not \(site\)"),
        ({"epsilon": plane.assign_coords(x=[1, 1])}, "coordinate x of epsilon has repeated"),
        ({"initial": plane.to_dataset(name="V")}, "none of the variables"),
    ]:
        with pytest.raises(ddnls.InputError, match=words):
            ddnls.run(**options, **SETTING)
    for options, words in [
        ({"epsilon": plane.assign_coords(y=[*range(11), 12])}, "coordinate y of epsilon is uneven"),
        ({"initial": xarray.Dataset({"epsilon": plane, "coupling": plane})}, "'coupling'"),
        ({"epsilon": plane.T, "shape": plane.T.shape}, "axes are taken as y, x"),
    ]:
        result = ddnls.run(**options, **SETTING)
        assert words in " ".join(result.warnings)
    np.testing.assert_array_equal(result.state.epsilon[0], EPSILON.T)


@pytest.mark.parametrize(
    "banner",
    ["%%MatrixMarket matrix coordinate real symmetric", "\ufeff%%%%matrixmarket matrix array"],
)
def test_a_matrix_market_file_is_no_state(banner):
    Path("h.dat").write_text(f"{banner}\n3 3 3\n1 1 0.5\n2 1 -1\n3 2 -1\n")
    assert "it is a matrix" in command("run", "--initial", "h.dat", status=2).stderr


@pytest.mark.parametrize(
    ("rows", "doubted"),
    [
        ("0 1 0.9; 0 2 1.1; 1 2 0.8; 1 4 1.2; 2 3 0.7", True),
        ("1,2,-1; 2,1,-1; 2,3,-1; 3,2,-1; 3,3,0.5", True),
        ("0 0 0; 1 0 0; 0 1 0; 1 0 0; 0 0 0", False),
        ("0.5 1 0; 0.1 2 1; 1 3 0; 2 0 0", False),
    ],
)
def test_an_edge_list_is_doubted(rows, doubted):
    Path("h.txt").write_text(rows.replace("; ", "\n"))
    told = command("run", "--initial", "h.txt", "--steps", 0).stderr
    assert ("of a matrix or an edge list" in told) == doubted
