"""Unit cells and matrices on the command line, in result files and over MPI."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import assert_same_run, assert_same_snapshots, command, needs_mpi, ranks

import ddnls

CELL = """vectors = [[1.0]]
sites = [[0.0], [0.5]]
on_site = [0.2, [0.0, -0.01]]
bonds = [[0, 1, [0], -1.0], [1, 0, [0], -1.0], [1, 0, [1], -0.5, 0.2], [0, 1, [-1], -0.5]]
hermitian = false
"""
MODELS = {
    "kagome": "--lattice kagome --shape 60x6 --packet-width 2 --disorder 12 --hopping-disorder 1"
    " --scheme auto --precision auto --tolerance 1e-3",
    "flux": "--shape 12x14 --flux 0.1 --boundary periodic,fixed --packet-width 14"
    " --saturation 1 --tau 0.1",
    "cell": "--lattice cell.toml --sites 90 --scheme auto --deviations 2",
    "matrix": "--matrix edges.txt --positions points.txt --disorder 1 --hopping-disorder 0.5"
    " --tau 0.1 --lyapunov",
}


@pytest.fixture(autouse=True)
def _own_lattices(_work_in_a_scratch_directory):
    Path("cell.toml").write_text(CELL)
    Path("edges.txt").write_text(
        "".join(f"{m} {(m + k) % 40} {-1 / k}\n" for m in range(40) for k in (1, 7))
    )
    np.savetxt("points.txt", np.random.default_rng(1).random((40, 3)))


def run(model, *options, **settings):
    return command(
        "run", *MODELS[model].split(), "--threads", 1, "--backend", "cpu", *options, **settings
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_file_holds_its_lattice_through_restarts_and_merges(model):
    common = ["--snapshots", 2, "--sample-every", 2 if "auto" in MODELS[model] else 40]
    run(model, *common, "--realizations", 3, "--t-end", 16, "--output", "whole.h5")
    run(model, *common, "--realizations", 2, "--t-end", 8, "--output", "a.h5")
    run(model, *common, "--first-realization", 2, "--t-end", 8, "--output", "b.h5")
    for file in ("cell.toml", "edges.txt", "points.txt"):
        os.remove(file)
    command("merge", "joined.h5", "a.h5", "b.h5")
    command("resume", "joined.h5", "--t-end", 16, "--threads", 2)
    assert_same_run("whole.h5", "joined.h5")
    assert_same_snapshots("whole.h5", "joined.h5")
    assert "bonds; H is" in command("info", "joined.h5").stdout


@needs_mpi
@pytest.mark.parametrize("model", MODELS)
def test_ranks_get_the_lattice(model):
    common = ["--realizations", 3, "--t-end", 6]
    run(model, *common, "--output", "alone.h5")
    run(model, *common, "--output", "ranks.h5", launcher=ranks(2))
    assert_same_run("alone.h5", "ranks.h5")


def test_other_matrices_do_not_merge_and_a_changed_one_is_damage():
    run("matrix", "--steps", 1, "--output", "a.h5")
    Path("edges.txt").write_text(Path("edges.txt").read_text().replace("0 1 -1.0", "0 1 -1.5", 1))
    run("matrix", "--steps", 1, "--first-realization", 1, "--output", "b.h5")
    assert "lattice (matrix " in command("merge", "c.h5", "a.h5", "b.h5", status=2).stderr
    with h5py.File("a.h5", "r+") as h5:
        assert h5["lattice/positions"].shape == (40, 3)
        h5["lattice/to"][3] = 20
    assert "is damaged" in command("info", "a.h5", status=2).stderr


def test_the_summary_tells_how_the_lattice_was_taken():
    summary = run("matrix", "--steps", 0).stderr
    assert "40 sites, 80 bonds; H is real and Hermitian" in summary
    assert "with the conjugates added" in summary
    assert (
        "180 sites, 179 bonds; H is complex and not Hermitian" in run("cell", "--steps", 0).stderr
    )


def test_a_final_state_goes_on_with_its_lattice_or_warns():
    model = ["--lattice", "cell.toml", "--tau", 0.05, "--hopping-disorder", 1]
    command("run", *model, "--sites", 40, "--steps", 40, "--output", "whole.h5")
    command("run", *model, "--sites", 40, "--steps", 20, "--final-state", "half.csv")
    again = ["run", "--initial", "half.csv", "--steps", 20]
    assert "warning" not in command(*again, *model, "--seed", 2, "--output", "rest.h5").stderr
    with h5py.File("whole.h5") as whole, h5py.File("rest.h5") as rest:
        np.testing.assert_allclose(rest["state/q"], whole["state/q"], atol=1e-13)
    assert "--hopping-disorder of the run" in command(*again, *model[:4], status=2).stderr

    command("run", *model[:4], "--sites", 40, "--steps", 1, "--final-state", "half.csv", "--force")
    assert "from a run with --lattice cell " in command(*again).stderr
    refusal = command(*again, "--config", "half.csv.model.toml", status=2).stderr
    assert "give its --lattice file again" in refusal


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--lattice kagame", "not one of triangular"),
        ("--lattice kagome", "needs a --shape in cells"),
        ("--lattice diamond --shape 5x5", "needs --sites"),
        ("--lattice kagome --shape 30000x30000", "more than the limit"),
        ("--lattice stub --sites 5 --packet-width 6", "wider than the lattice"),
        ("--lattice stub --flux 0.5", "--flux needs a plane"),
        ("--flux 0.5", "--flux needs a plane"),
        ("--shape 10x10 --flux 0.123 --boundary periodic", "use --flux 0.12,"),
        ("--shape 10x10 --boundary fixed,fixed,periodic", "names 3 axes"),
        ("--shape 10x10 --boundary fixed,", "not one of fixed, periodic"),
        ("--lattice stub --scheme AEO6BM", "even and odd"),
        ("--lattice cell.toml --scheme ABC6BM", "real and symmetric"),
        ("--lattice cell.toml --precision single", "non-Hermitian"),
        ("--lattice cell.toml --energy-density 0", "needs a Hermitian H"),
        ("--lattice cell.toml --csv cell.toml --force", "the same file"),
        ("--lattice stub --matrix edges.txt", "exclude each other"),
        ("--positions points.txt", "needs --matrix"),
        ("--matrix edges.txt --boundary periodic", "the whole of H"),
        ("--matrix edges.txt --sites 41", "--matrix has 40"),
        ("--matrix edges.txt --hopping dense --hopping-disorder 1", "one matrix for all"),
        ("--saturation 1 --power 4", "needs --power 2"),
        ("--saturation -1", "must be from 0"),
    ],
)
def test_refusals_name_their_cause(options, cause):
    assert cause in command("run", *options.split(), status=2).stderr


@pytest.mark.parametrize(
    ("file", "graph"),
    [
        ("edges.txt", {"matrix": "edges.txt", "positions": np.arange(40)}),
        ("points.txt", {"matrix": np.eye(40, k=1) + np.eye(40, k=-1), "positions": "points.txt"}),
    ],
)
def test_a_file_beside_an_array_is_not_overwritten(file, graph):
    before = Path(file).read_bytes()
    with pytest.raises(ddnls.InputError, match="the same file"):
        ddnls.run(**graph, t_end=1, csv=file, force=True)
    assert Path(file).read_bytes() == before
