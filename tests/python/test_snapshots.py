import os
import pickle
import random
import re
import resource
import shutil
import signal
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from conftest import (
    SMALL,
    assert_same_run,
    assert_same_snapshots,
    assert_same_state,
    command,
    steps_done,
    wait_for,
)

import ddnls

RUN = ["run", *SMALL, "--realizations", 3, "--lyapunov", "--snapshots", 2]
KINDS = {
    "chain": {"sites": 120, "tau": 0.2, "lyapunov": True},
    "processed": {"sites": 120, "scheme": "LN4P", "tau": 0.1, "hopping_disorder": 0.5},
    "auto": {
        "sites": 3000,
        "scheme": "auto",
        "precision": "auto",
        "tolerance": 1e-3,
        "deviations": 2,
    },
    "box": {"shape": (40, 44), "packet_width": 2, "scheme": "auto", "disorder": 12},
}


def folder_bytes(file):
    return sum(snapshot.stat().st_size for snapshot in Path(f"{file}.snapshots").iterdir())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_each_is_the_last_state_of_a_run_that_ends_there(kind):
    options = KINDS[kind] | {"realizations": 2, "quiet": True}
    in_memory = ddnls.run(**options, t_end=30, snapshots=4)
    ddnls.run(**options, t_end=30, snapshots=4, output="a.h5")
    stored = ddnls.load("a.h5")
    assert [s.step for s in stored.snapshots] == list(stored.step[::4])
    assert [s.time for s in in_memory.snapshots] == list(stored.time[::4])
    for one, other in zip(in_memory.snapshots, stored.snapshots, strict=True):
        assert_same_state(one.state, ddnls.run(**options, steps=one.step).state)
        assert_same_state(one.state, other.state)
    assert_same_state(stored.state, ddnls.run(**options, t_end=30).state)
    copy = pickle.loads(pickle.dumps(stored))
    shutil.rmtree("a.h5.snapshots")
    assert_same_state(copy.snapshots[-1].state, in_memory.snapshots[-1].state)


def test_each_realization_keeps_its_own_constant_in_floats():
    # So long that the states are finished one realization at a time.
    epsilon = np.random.default_rng(1).uniform(-2, 2, (2, 70000)) + np.array([[0], [500]])
    options = {"precision": "single", "scheme": "LN2P", "tau": 0.1, "steps": 3, "quiet": True}
    result = ddnls.run(**options, epsilon=epsilon, snapshots=1, output="a.h5")
    assert_same_state(result.snapshots[-1].state, result.state)
    with h5py.File("a.h5") as file:
        np.testing.assert_array_equal(file["state/q"], result.state.q)


def test_xarray_opens_them():
    command(*RUN, "--t-end", 10, "--output", "a.h5")
    files = sorted(Path("a.h5.snapshots").iterdir())
    states = xarray.concat([xarray.load_dataset(f, engine="h5netcdf") for f in files], "time")
    result = ddnls.load("a.h5")
    assert states["q"].dims == ("time", "realization", "site")
    np.testing.assert_array_equal(states["time"], result.time[::2])
    np.testing.assert_array_equal(states["dp"], [s.state.dp for s in result.snapshots])
    assert states.attrs["commit"] == result.provenance["commit"]


def test_each_is_written_once_and_is_no_part_of_the_result_file():
    def stamps():
        return {
            (f.name, f.stat().st_ino, f.stat().st_mtime_ns)
            for f in Path("a.h5.snapshots").iterdir()
        }

    command(*RUN, "--t-end", 10, "--output", "a.h5")
    before = stamps()
    command("resume", "a.h5", "--t-end", 100)
    assert before < stamps()
    command(*RUN, "--t-end", 100, "--snapshots", 0, "--output", "b.h5")
    assert Path("a.h5").stat().st_size < Path("b.h5").stat().st_size + 5000 < folder_bytes("a.h5")
    assert not Path("b.h5.snapshots").exists()


@pytest.mark.parametrize("stop", [11, 12, 13, 14, 16])
def test_an_extended_run_has_those_of_an_unbroken_one(stop):
    command(*RUN, "--steps", stop, "--output", "a.h5")
    command("resume", "a.h5", "--steps", 60)
    command(*RUN, "--steps", 60, "--output", "b.h5")
    assert_same_snapshots("a.h5", "b.h5")


@pytest.mark.filterwarnings("ignore:.*reached the end")
def test_they_survive_kills(start):
    dense = [*RUN, "--sample-every", 150]
    chance = random.Random(25)
    process = start(*dense, "--steps", 1e7, "--output", "a.h5", "--checkpoint-every", 0.02)
    wait_for(Path("a.h5.snapshots").exists)
    for _ in range(8):
        time.sleep(chance.uniform(0.05, 0.2))
        process.kill()
        assert process.wait() == -signal.SIGKILL, process.stderr.read()
        assert all(np.isfinite(s.state.q).all() for s in ddnls.load("a.h5").snapshots[-2:])
        process = start("resume", "a.h5", "--checkpoint-every", 0.02)
    wait_for(lambda: steps_done("a.h5") > 0)
    process.kill()
    process.wait()
    end = steps_done("a.h5") + 400
    command("resume", "a.h5", "--steps", end)
    command(*dense, "--steps", end, "--output", "b.h5")
    assert_same_run("a.h5", "b.h5")
    assert_same_snapshots("a.h5", "b.h5")


def test_a_snapshot_that_cannot_be_written_loses_nothing(start):
    endless = [*RUN, "--sample-every", 3000, "--snapshots", 1]
    process = start(*endless, "--steps", 1e7, "--output", "a.h5")
    wait_for(Path("a.h5.snapshots/step_000000003000.h5").exists)
    process.send_signal(signal.SIGSTOP)
    os.rename("a.h5.snapshots", "aside")
    Path("a.h5.snapshots").touch()
    process.send_signal(signal.SIGCONT)
    assert process.wait(30) == 1
    assert "a.h5.snapshots" in process.stderr.read().splitlines()[-1]
    assert steps_done("a.h5") >= 3000
    assert "not a folder" in command("resume", "a.h5", status=2).stderr
    os.remove("a.h5.snapshots")
    os.rename("aside", "a.h5.snapshots")
    end = steps_done("a.h5") + 10
    command("resume", "a.h5", "--steps", end)
    command(*endless, "--steps", end, "--output", "b.h5")
    assert_same_snapshots("a.h5", "b.h5")


def test_a_full_disk_leaves_no_half_of_one():
    command(*RUN, "--steps", 8, "--output", "a.h5")

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    before = sorted(os.listdir("a.h5.snapshots"))
    command("resume", "a.h5", "--steps", 100, status=1, preexec_fn=fill_disk)
    assert sorted(os.listdir("a.h5.snapshots")) == before
    command("resume", "a.h5", "--steps", 100)
    command(*RUN, "--steps", 100, "--output", "b.h5")
    assert_same_snapshots("a.h5", "b.h5")


def test_merge_joins_them():
    for first, count in ((0, 1), (1, 2)):
        shard = ["--first-realization", first, "--realizations", count, "--output", f"{first}.h5"]
        command(*RUN, "--steps", 40, *shard)
    command("merge", "merged.h5", "1.h5", "0.h5")
    command("resume", "merged.h5", "--steps", 90)
    command(*RUN, "--steps", 90, "--output", "whole.h5")
    assert_same_snapshots("merged.h5", "whole.h5")
    os.remove("0.h5.snapshots/step_000000000000.h5")
    assert "lacks 1 of" in command("merge", "other.h5", "0.h5", "1.h5").stderr


def test_under_auto_they_take_the_room_of_the_windows():
    sizes = []
    for sites in (2000, 200000):
        wide = ["--scheme", "auto", "--sites", sites, "--realizations", 2, "--t-end", 20]
        command("run", *wide, "--snapshots", 1, "--output", f"{sites}.h5")
        sizes.append(folder_bytes(f"{sites}.h5"))
    assert sizes[1] < 2 * sizes[0]


def test_their_room_is_said_at_the_start():
    told = command(
        *RUN, "--sites", 5000, "--packet-width", 5000, "--t-end", 3, "--output", "a.h5"
    ).stderr
    count, megabytes = re.search(r"snapshots +(\d+) to be written.* (\S+) MB", told).groups()
    assert int(count) == len(os.listdir("a.h5.snapshots"))
    assert folder_bytes("a.h5") / 1e6 == pytest.approx(float(megabytes), rel=0.1)


def test_one_that_is_missing_damaged_or_foreign_is_never_taken_in_silence():
    command(*RUN, "--steps", 40, "--output", "a.h5")
    command(*RUN, "--steps", 40, "--output", "b.h5", "--seed", 2)
    files = sorted(Path("a.h5.snapshots").iterdir())
    files[1].unlink()
    shutil.copy(Path("b.h5.snapshots", files[2].name), files[2])
    with h5py.File(files[3]) as file:
        place = file["q"].id.get_chunk_info(0).byte_offset
    with files[3].open("r+b") as file:
        file.seek(place + 100)
        file.write(b"damage")
    told = command("info", "a.h5", status=2).stdout
    assert "lacks 1 of" in told
    assert told.count("is damaged, or of another run") == 2
    assert "is a snapshot" in command("info", files[0], status=2).stderr
    snapshots = ddnls.load("a.h5").snapshots
    for snapshot, cause in zip(snapshots[1:], ["missing", "another run", "damaged"], strict=False):
        with pytest.raises(ddnls.InputError, match=cause):
            _ = snapshot.state


def test_those_of_a_longer_lattice_are_of_another_run():
    options = {"tau": 0.2, "steps": 2, "snapshots": 1, "output": "a.h5", "force": True}
    short = ddnls.run(sites=1000, **options)
    assert ddnls.run(sites=2000, **options)["m2"][0, 0] == short["m2"][0, 0]
    with pytest.raises(ddnls.InputError, match="another run"):
        _ = short.snapshots[0].state


def test_a_resume_spares_the_folder_of_another_run():
    command(*RUN, "--steps", 90, "--seed", 2, "--output", "a.h5")
    command(*RUN, "--steps", 5, "--output", "b.h5")
    shutil.copytree("a.h5.snapshots", "old.h5.snapshots")
    os.replace("b.h5", "a.h5")
    assert "of another run" in command("resume", "a.h5", "--steps", 6, status=2).stderr
    assert_same_snapshots("a.h5", "old.h5")
    command("resume", "a.h5", "--steps", 6, "--force")


def test_a_merge_that_fails_leaves_the_outputs_snapshots():
    for name, first, beta in [("a", 0, 1), ("b", 3, 1), ("c", 0, 2), ("d", 3, 2)]:
        own = ["--first-realization", first, "--beta", beta, "--output", f"{name}.h5"]
        command(*RUN, "--steps", 9, *own)
    for name in ("merged.h5", "same.h5"):
        command("merge", name, "a.h5", "b.h5")
    os.truncate(max(Path("d.h5.snapshots").iterdir()), 100)
    assert "damaged" in command("merge", "merged.h5", "c.h5", "d.h5", "--force", status=2).stderr
    assert_same_snapshots("merged.h5", "same.h5")
    shutil.rmtree("b.h5.snapshots")
    assert "would be lost" in command("merge", "a.h5", "a.h5", "b.h5", "--force", status=2).stderr
    assert all(len(snapshot.state.q) == 3 for snapshot in ddnls.load("a.h5").snapshots)


def test_they_are_overwritten_only_by_force():
    command(*RUN, "--steps", 90, "--output", "a.h5")
    os.remove("a.h5")
    Path("a.h5.snapshots/notes.txt").write_text("mine")
    assert "a.h5.snapshots" in command(*RUN, "--steps", 1, "--output", "a.h5", status=2).stderr
    command(*RUN, "--steps", 1, "--output", "a.h5", "--force")
    assert sorted(os.listdir("a.h5.snapshots")) == ["notes.txt", "step_000000000000.h5"]


def test_what_cannot_be_kept_is_refused():
    assert "--output" in command(*RUN, status=2).stderr
    with pytest.raises(ddnls.InputError, match="snapshots would need"):
        ddnls.run(sites=1e5, realizations=100, tau=0.1, steps=1e4, sample_every=1, snapshots=1)
    with pytest.raises(ddnls.InputError, match="snapshots"):
        ddnls.run(snapshots=-1)


@pytest.mark.parametrize("place", [1, -1])
@pytest.mark.parametrize("harm", [Path.unlink, lambda file: os.truncate(file, 3000)])
def test_info_fails_and_resume_names_a_lost_one(place, harm):
    result = ddnls.run(sites=96, tau=0.2, steps=4, sample_every=1, snapshots=1, output="a.h5")
    command("info", "a.h5")
    file = sorted(Path("a.h5.snapshots").iterdir())[place]
    harm(file)
    assert file.name in command("info", "a.h5", status=2).stderr
    assert len(ddnls.load("a.h5").snapshots) == 5
    assert file.name in command("resume", "a.h5").stderr
    command("info", "a.h5", status=0 if place == -1 else 2)
    assert_same_state(ddnls.load("a.h5").snapshots[-1].state, result.state)


def test_a_merge_on_a_full_disk_leaves_nothing_behind():
    for first in (0, 1):
        command(*RUN, "--steps", 40, "--first-realization", 9 * first, "--output", f"{first}.h5")
    # There is room for each snapshot, but not for the result file.
    room = os.path.getsize("0.h5") - 1000
    assert room > 2 * os.path.getsize("0.h5.snapshots/step_000000000000.h5")

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    before = sorted(os.listdir())
    command("merge", "all.h5", "0.h5", "1.h5", status=1, preexec_fn=fill_disk)
    assert sorted(os.listdir()) == before
    command("merge", "all.h5", "0.h5", "1.h5")
