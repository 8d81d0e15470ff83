"""What a user adds to a result file outlasts every save."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from conftest import ROOT, SMALL, assert_same_run, command, steps_done

import ddnls
from ddnls import _listener

ATTRIBUTES = {
    "note": "für die Arbeit",
    "words": ["a", "bc"],
    "matrix": np.eye(2, dtype="f4"),
    "pair": np.array((1, 2.5), dtype=[("n", "i2"), ("x", "f8")]),
    "flag": True,
}
PLACES = ["/", "restart", "time", "state/q", "mine", "mine/deep/table", "statistics/fit"]


def add_to(name):
    with h5py.File(name, "r+") as file:
        file["statistics/fit"] = 0.33
        file.create_dataset("mine/deep/table", data=np.arange(1e5), compression="lzf")
        file["mine/labels"] = ["weak", "strong"]
        file["mine/type"] = np.dtype("i2")
        file.create_dataset("mine/typed", data=[7], dtype=file["mine/type"])
        file["mine/soft"] = h5py.SoftLink("/nowhere")
        file["mine/outside"] = h5py.ExternalLink("other.h5", "/time")
        file["mine/m2"] = file["observables/m2"]
        file["mine/deep/up"] = file["mine"]
        file["mine/sources"] = np.array([file["state/q"].ref, file["mine"].ref], h5py.ref_dtype)
        file.attrs["best"] = file["statistics/fit"].ref
        file.attrs["nothing"] = h5py.Empty("f8")
        for place in PLACES:
            file[place].attrs.update(ATTRIBUTES)


def assert_kept(name):
    with h5py.File(name) as file:
        assert file["statistics/fit"][()] == 0.33
        np.testing.assert_array_equal(file["mine/deep/table"], np.arange(1e5))
        assert list(file["mine/labels"].asstr()) == ["weak", "strong"]
        assert (file["mine/type"].dtype, file["mine/typed"][0]) == ("i2", 7)
        assert file.get("mine/soft", getlink=True).path == "/nowhere"
        outside = file.get("mine/outside", getlink=True)
        assert (outside.filename, outside.path) == ("other.h5", "/time")
        assert file["mine/m2"] == file["observables/m2"]
        assert file["mine/deep/up"] == file["mine"]
        assert [file[source] for source in file["mine/sources"]] == [file["state/q"], file["mine"]]
        assert file[file.attrs["best"]] == file["statistics/fit"]
        assert file.attrs["nothing"] == h5py.Empty("f8")
        for place in PLACES:
            for key, value in ATTRIBUTES.items():
                np.testing.assert_array_equal(file[place].attrs[key], value)
    assert not list(Path().glob("*.kept-*"))


def run(name, steps, *options):
    command("run", *SMALL, "--steps", steps, "--output", name, *options)


@pytest.mark.parametrize("force", [[], ["--csv", "a.csv", "--force"]])
def test_resume_keeps_them(force):
    run("a.h5", 10, "--csv", "a.csv")
    add_to("a.h5")
    for steps in (20, 30):
        command("resume", "a.h5", "--steps", steps, *force)
    assert_kept("a.h5")
    run("unbroken.h5", 30)
    assert_same_run("unbroken.h5", "a.h5")


@pytest.mark.parametrize("name", ["version1.h5", "version2_chain.h5", "version2_box.h5"])
def test_in_a_released_file(name):
    shutil.copy(ROOT / "tests/data" / name, "a.h5")
    add_to("a.h5")
    command("resume", "a.h5", "--t-end", 200)
    assert_kept("a.h5")


def test_merge_keeps_those_of_its_old_output_and_tells_of_those_of_its_inputs():
    run("0.h5", 10, "--lyapunov")
    command("merge", "all.h5", "0.h5")
    add_to("all.h5")
    for first in (0, 1):
        run(f"{first}.h5", 20, "--first-realization", first, "--force")
    with h5py.File("1.h5", "r+") as file:
        file["fit"] = 0.33
    (told,) = command("merge", "all.h5", "0.h5", "1.h5", "--force").stderr.splitlines()
    assert told.endswith("added to 1.h5 stays there, and is not in all.h5: /fit")
    assert_kept("all.h5")
    with h5py.File("all.h5") as file:
        assert "lyapunov" not in file["observables"]


def test_those_made_between_two_saves_of_a_run(monkeypatch):
    pending = ["a.h5"]
    monkeypatch.setattr(
        _listener.Listener, "progress", lambda *_: pending and add_to(pending.pop())
    )
    ddnls.run(sites=96, tau=0.2, steps=10, output="a.h5")
    assert_kept("a.h5")


def test_a_users_dataset_stays_on_the_axes_that_it_had():
    run("a.h5", 11, "--realizations", 2)
    with h5py.File("a.h5", "r+") as file:
        times = file["time"][()]
        file["width"] = np.sqrt(file["observables/m2"])
        file["width"].dims[0].attach_scale(file["realization"])
        file["width"].dims[1].attach_scale(file["time"])
        file["label"] = [5, 6]
        file["label"].make_scale("label")
        file["observables/m2"].dims[0].attach_scale(file["label"])
    # The first extension only moves the last time.
    for steps in (12, 100):
        command("resume", "a.h5", "--steps", steps)
        with h5py.File("a.h5") as file:
            assert [scale.name for scale in file["observables/m2"].dims[0].values()] == [
                "/realization",
                "/label",
            ]
        with xarray.open_dataset("a.h5", engine="h5netcdf") as root:
            assert root["width"].dims == ("realization", "time_1")
            np.testing.assert_array_equal(root["time_1"], times)
    assert os.listdir() == ["a.h5"]


def test_the_old_file_is_kept_if_something_cannot_be_carried_over():
    run("a.h5", 10)
    with h5py.File("a.h5", "r+") as file:
        file.attrs["tail"] = file["time"].regionref[-2:]
        file["fit"] = 0.33
    old = Path("a.h5").read_bytes()
    told = command("resume", "a.h5", "--steps", 20, "--force", "--quiet").stderr
    (kept,) = Path().glob("a.h5.kept-*")
    assert "(the attribute tail of /)" in told
    assert kept.name in told
    assert kept.read_bytes() == old
    with h5py.File("a.h5") as file:
        assert (file["fit"][()], file.attrs["steps_done"]) == (0.33, 20)


def test_a_part_that_cannot_be_read_does_not_cost_the_others():
    run("a.h5", 10)
    with h5py.File("a.h5", "r+") as file:
        file["broken"], file["fit"] = 1, 0.33
        header = h5py.h5o.get_info(file["broken"].id).addr
    with Path("a.h5").open("r+b") as stream:
        stream.seek(header)
        stream.write(b"\xff" * 8)
    assert "(/broken)" in command("resume", "a.h5", "--steps", 20).stderr
    with h5py.File("a.h5") as file:
        assert file["fit"][()] == 0.33


def test_a_file_that_is_open_for_writing_does_not_stop_a_save(monkeypatch):
    opened = []

    def open_once(*_):
        opened[:] = opened or [h5py.File("a.h5", "r+", libver="latest")]

    monkeypatch.setattr(_listener.Listener, "progress", open_once)
    with pytest.warns(RuntimeWarning, match="the old file is kept"):
        ddnls.run(sites=96, tau=0.2, steps=10, output="a.h5")
    with opened[0] as file:
        file["fit"] = 0.33
    (kept,) = Path().glob("a.h5.kept-*")
    with h5py.File(kept) as file:
        assert (file["fit"][()], steps_done("a.h5")) == (0.33, 10)
