"""Boxes, bonds and other powers, through the command and the package."""

import json
from pathlib import Path

import matplotlib.pyplot
import numpy as np
import pytest
import xarray
from conftest import ROOT, assert_same_run, command

import ddnls

DATA = ROOT / "tests/data/boxes"
KNOWN = json.loads((DATA / "boxes.json").read_text())
CUBE = {"shape": (5, 6, 7), "hopping_disorder": 0.5, "power": 3, "scheme": "ABC6BM", "tau": 0.05}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def warnings_of(**keywords):
    with pytest.warns(RuntimeWarning):
        return " ".join(ddnls.run(**keywords).warnings)


@pytest.mark.parametrize("name", KNOWN)
def test_the_command_gives_the_exact_flow_and_a_table_that_starts_it_again(name):
    options = [f"--{key}={value}" for key, value in KNOWN[name]["options"].items()]
    options += ["--scheme", "ABC6BM", "--t-end", 1]
    command("run", *options, "--tau", 0.0025, "--initial", DATA / name, "--final-state", "end.csv")
    command("run", *options, "--tau=-0.0025", "--initial", "end.csv", "--final-state", "back.csv")
    start, end, back = (
        np.genfromtxt(file, delimiter=",", names=True)
        for file in (DATA / name, "end.csv", "back.csv")
    )
    assert end.dtype.names == start.dtype.names
    for column in "qp":
        np.testing.assert_allclose(end[column], KNOWN[name]["exact"][column], rtol=0, atol=1e-10)
        np.testing.assert_allclose(back[column], start[column], rtol=0, atol=1e-12)


def test_a_realization_is_the_same_in_a_larger_box():
    study = {"packet_width": 3, "hopping_disorder": 1, "scheme": "ABC2", "tau": 0.1, "steps": 0}
    small, large, line, chain = (
        ddnls.run(**study, shape=shape, lyapunov=True).state
        for shape in ((9, 10), (15, 12), (1, 10), (10,))
    )
    for name, array in vars(small).items():
        if array is not None:
            np.testing.assert_array_equal(getattr(large, name)[:, 3:12, 1:11], array, name)
    assert np.flatnonzero(small.q[0].any(axis=1)).tolist() == [3, 4, 5]
    assert len(np.unique([small.epsilon / 4 + 1, small.hopping_1, small.hopping_2])) == 3 * 90
    assert 0.5 <= small.hopping_1.min() < 0.55 < 1.45 < small.hopping_1.max() <= 1.5
    np.testing.assert_array_equal(line.psi[:, 0], chain.psi)
    np.testing.assert_array_equal(line.hopping_2[:, 0], chain.hopping_1)


def test_arrays_have_the_shape_of_the_lattice():
    result = ddnls.run(**CUBE, realizations=2, lyapunov=True, steps=5, output="cube.h5")
    assert result.parameters["shape"] == (5, 6, 7)
    assert result.state.psi.shape == result.state.hopping_3.shape == (2, 5, 6, 7)
    assert result.profiles["deviation"].shape == (len(result.time), 5, 6, 7)
    assert result.to_xarray()["q"].dims == ("realization", "x", "y", "z")
    with xarray.open_datatree("cube.h5", engine="h5netcdf") as tree:
        assert tree["profiles/norm"].dims == ("time", "x", "y", "z")
        np.testing.assert_array_equal(tree["state/hopping_2"], result.state.hopping_2)
    weights = abs(result.state.psi) ** 2
    centre = weights.sum(axis=(2, 3)) @ np.arange(1, 6) / weights.sum(axis=(1, 2, 3))
    np.testing.assert_allclose(result["centre"][:, -1], centre)

    start = ddnls.Simulation(**CUBE, realizations=2).state
    given = {key: value for key, value in CUBE.items() if key != "hopping_disorder"}
    again = ddnls.run(**given, initial=start, steps=5)
    np.testing.assert_array_equal(again.state.q, result.state.q)
    assert "hopping_disorder" not in again.parameters


def test_bonds_from_an_array():
    study = {"tau": 0.05, "steps": 20, "packet_width": 2, "boundary": "periodic"}
    strengths = np.ones(60)
    plain = ddnls.run(**study, sites=60)
    assert ddnls.run(**study, hopping=strengths).state.q.tobytes() == plain.state.q.tobytes()
    strengths[[27, 31]] = 0
    cut = ddnls.run(**study, hopping=strengths, scheme="LN4P").state
    assert np.flatnonzero(cut.q).tolist() == [28, 29, 30, 31]


@pytest.mark.parametrize("order", "CF")
def test_a_saved_array_of_the_box_is_read_in_either_order(order):
    psi = np.exp(1j * np.arange(12.0)).reshape(3, 4)
    study = {"shape": (3, 4), "tau": 0.1, "steps": 0, "initial": "a.npy"}
    np.save("a.npy", np.asarray(psi, order=order))
    np.testing.assert_allclose(ddnls.run(**study).state.psi[0], psi)
    both = np.stack([np.stack([psi.real, psi.real, k * psi.imag], axis=-1) for k in (1, 2)])
    np.save("a.npy", np.asarray(both, order=order))
    np.testing.assert_array_equal(ddnls.run(**study).state.p, both[..., 2])


def test_a_table_whose_rows_run_in_another_order_is_noticed():
    values = np.random.default_rng(1).normal(size=(3, 4, 3))
    lines = [[f"{i} {j} " + " ".join(map(str, values[i, j])) for j in range(4)] for i in range(3)]
    Path("grid.dat").write_text("x y eps q p\n" + "\n\n".join("\n".join(rows) for rows in lines))
    study = {"initial": "grid.dat", "tau": 0.1, "steps": 0}
    np.testing.assert_array_equal(ddnls.run(**study, shape="3x4").state.q[0], values[..., 1])
    with pytest.raises(ddnls.InputError, match="the shape 3x4, but shape is 4x3"):
        ddnls.run(**study, shape="4x3")
    blocks = ("\n".join(row[4:] for row in rows) for rows in lines)
    Path("grid.dat").write_text("\n\n".join(blocks))
    assert "a line of the box may begin here" in warnings_of(**study, shape="4x3")


@pytest.mark.parametrize(
    "options",
    [
        "--shape 6x5x4 --power 1.5 --hopping-disorder 1 --scheme LN4P --tau 0.05",
        "--shape 8x10 --boundary periodic --tolerance 1e-4",
        "--shape 6x200 --packet-width 6 --density 0.2 --scheme auto --tolerance 1e-4",
    ],
)
def test_restarts_and_shards_give_the_same_run(options):
    run = ["run", *options.split(), "--lyapunov"]
    command(*run, "--realizations", 3, "--steps", 40, "--output", "whole.h5")
    command(*run, "--steps", 17, "--output", "a.h5")
    command(*run, "--first-realization", 1, "--realizations", 2, "--steps", 17, "--output", "b.h5")
    command("merge", "merged.h5", "b.h5", "a.h5")
    command("resume", "merged.h5", "--steps", 40, "--threads", 1)
    assert_same_run("merged.h5", "whole.h5")
    assert options.split()[1] in command("info", "merged.h5").stdout


@pytest.mark.parametrize(
    "lattice",
    [
        {"shape": (16, 18)},
        {"shape": (6, 6, 8), "boundary": "periodic", "density": 0.5},
        {"shape": (9, 11), "boundary": "periodic", "power": 3, "scheme": "BM6"},
        {"sites": 40, "packet_width": 40, "hopping_disorder": 2, "scheme": "ABC6BM"},
    ],
)
@pytest.mark.parametrize("automatic", [False, True])
def test_the_tolerance_is_kept_and_not_wasted(lattice, automatic):
    result = ddnls.run(**lattice | {"scheme": "auto"} if automatic else lattice, t_end=300)
    assert 1e-10 < result["scaled_energy_error"].max() < 1e-6


@pytest.mark.parametrize("boundary", ["fixed", "periodic"])
def test_auto_integrates_only_the_area_of_the_packet(boundary):
    study = {"disorder": 15, "packet_width": 3, "boundary": boundary, "t_end": 20}
    result = ddnls.run(**study, shape=(401, 501), scheme="auto", tolerance=1e-8)
    gear = result.gears[-1]
    assert gear["sites"] == gear["shape"].prod() < 140**2
    x, y = np.unravel_index(gear["first_site"] - 1, (401, 501))
    inside = result.state.psi[0, x : x + gear["shape"][0], y : y + gear["shape"][1]]
    assert np.count_nonzero(inside) == np.count_nonzero(result.state.psi)
    fixed = ddnls.run(**study, shape=(101, 101), tau=0.02, scheme="ABC6BM")
    np.testing.assert_allclose(result.state.psi[0, 150:251, 200:301], fixed.state.psi[0], atol=1e-5)


@pytest.mark.parametrize("cause", [{"hopping_disorder": 1}, {"power": 1.5}])
def test_auto_allows_for_errors_that_wander(cause):
    ring = {"sites": 32, "packet_width": 32, "boundary": "periodic", "beta": 1, "density": 0.5}
    result = ddnls.run(**ring, **cause, scheme="auto", realizations=2, t_end=1e4)
    assert max(result["scaled_energy_error"].max(), result["norm_error"].max()) < 1e-6


def test_the_window_stays_ahead_of_a_packet_on_strong_bonds():
    study = {"shape": (2, 1200), "disorder": 0, "beta": 0, "packet_width": 2, "t_end": 40}
    study |= {"hopping_1": np.ones((2, 1200)), "hopping_2": np.full((2, 1200), 5)}
    automatic = ddnls.run(**study, scheme="auto")
    fixed = ddnls.run(**study, scheme="ABC6BM", tau=0.02)
    assert automatic.gears["sites"][0] < 600
    np.testing.assert_allclose(automatic.state.psi, fixed.state.psi, atol=1e-3)


def test_each_face_is_watched():
    study = {"packet_width": 3, "disorder": 1, "tau": 0.1, "t_end": 6}
    assert "the end of the box at y = " in warnings_of(**study, shape=(60, 14))
    assert "where x = 14 joins x = 1" in warnings_of(**study, shape=(14, 60), boundary="periodic")
    # A strip is filled across, and a packet may start at a face.
    assert not ddnls.run(**study, shape=(2, 60), boundary="periodic").warnings
    psi = np.zeros((40, 14))
    psi[0, 7] = 1
    assert "at y = " in warnings_of(shape=psi.shape, psi=psi, disorder=1, tau=0.1, t_end=6)


def test_a_plane_is_drawn_as_an_image_and_by_its_radius():
    psi = np.fromfunction(lambda x, y: np.exp(-np.hypot(x - 30, y - 40) / 2), (61, 91))
    result = ddnls.run(shape=psi.shape, psi=psi, tau=1e-6, steps=1)
    axes = ddnls.plot(result, panels=["norm_profile", "radial_profile"]).axes
    left, right, bottom, top = axes[0].images[0].get_extent()
    assert ((left + right) / 2, (bottom + top) / 2) == (31, 41)
    assert axes[0].images[0].get_array().max() == result.profiles["norm"][-1].max()
    radii, means = axes[-1].lines[0].get_data()
    assert np.polyfit(radii[:20], np.log(means[:20]), 1)[0] == pytest.approx(-1, abs=0.01)
    cube = ddnls.run(**CUBE | {"shape": (11, 12, 13), "packet_width": 2}, steps=1)
    assert ddnls.plot(cube).axes[2].images
    matplotlib.pyplot.close("all")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--shape 3x0", "from 1 to"),
        ("--shape 2x2x2x2", "one to three sides"),
        ("--shape 3x", "a shape such as 200x100"),
        ("--shape 1e7x1e7x1e7", "from 1 to"),
        ("--shape 5x5 --sites 30", "has 25 sites, but --sites is 30"),
        ("--shape 5x9 --packet-width 10", "wider than the box"),
        ("--shape 6x5 --boundary periodic --scheme AEO6BM", "use --scheme BM6"),
        ("--shape 6x5 --scheme LF --hopping dense", "is for a chain"),
        ("--shape 6x5 --scheme LN4P --tau 0.3", "the longest step is 0.266"),
        ("--shape 30000x30000 --realizations 100", "--shape 30000x30000 with"),
        ("--shape 500x500 --tau 0.1 --steps 1e7 --sample-every 1 --output a.h5", "GB of memory"),
        ("--power 0", "--power is 0"),
        ("--hopping-disorder 1 --scheme AEO6BM", "use --scheme auto or ABC6BM"),
        ("--hopping-disorder 1 --scheme BM6", "use --scheme auto or ABC6BM"),
        (f"--initial {DATA}/box_2d.csv --shape 5x9", "but --initial has 40"),
        (f"--initial {DATA}/box_2d_bonds.csv --scheme ABC2", "has hopping_2, but --shape"),
        (f"--initial {DATA}/box_bonds.csv --shape 1x13 --scheme ABC2", "has no hopping_2"),
        (f"--initial {DATA}/box_bonds.csv --hopping-disorder 1", "which --initial replaces"),
    ],
)
def test_bad_input_names_its_cause(options, words):
    assert words in command("run", *options.split(), status=2).stderr


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        ({}, "AEO6BM"),
        ({"sites": 99, "boundary": "periodic"}, "BM6"),
        ({"sites": 99, "boundary": "periodic", "precision": "single"}, "ABC6BM"),
        ({"hopping_disorder": 1}, "ABC6BM"),
        ({"lattice": "stub"}, "ABC6BM"),
        ({"lattice": "diamond", "flux": 0.1}, "BM6"),
    ],
)
def test_without_a_scheme_a_run_takes_one_that_serves(model, scheme):
    assert ddnls.run(**model, tau=0.1, steps=1).parameters["scheme"] == scheme


def test_a_shape_in_a_config_and_in_python():
    Path("study.toml").write_text("shape = [4, 6]\ntau = 0.1\nsteps = 0\n")
    assert ddnls.run(config="study.toml").parameters["shape"] == (4, 6)
    assert ddnls.run(config="study.toml", shape="3 X 2").parameters["sites"] == 6
    assert "shape" not in ddnls.run(config="study.toml", sites=50).parameters
    with pytest.raises(ddnls.InputError, match=r"psi has the shape \(6, 4\), not \(4, 6\)"):
        ddnls.run(config="study.toml", psi=np.ones((6, 4)))
    with pytest.raises(ddnls.InputError, match="for a box, give its shape too"):
        ddnls.run(psi=np.ones((2, 6, 4)))
