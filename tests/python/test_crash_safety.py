import contextlib
import os
import random
import resource
import signal
import time
from pathlib import Path

import h5py
import pytest
from conftest import SMALL, assert_same_run, command, steps_done, wait_for

ENDLESS = ["run", *SMALL, "--realizations", 3, "--lyapunov", "--steps", 1e12, "--output", "a.h5"]


def assert_is_an_unbroken_run(file):
    end = steps_done(file) + 100
    command("resume", file, "--steps", end)
    command(*ENDLESS, "--steps", end, "--output", "unbroken.h5")
    assert_same_run(file, "unbroken.h5")


def partial_files():
    """Without the empty one by which a starting run tries the folder."""
    found = set()
    for file in Path().glob("a.h5.partial-*"):
        with contextlib.suppress(FileNotFoundError):
            found |= {file} if file.stat().st_size else set()
    return found


def test_a_run_killed_at_random_moments_ends_with_the_same_bits(start):
    """DDNLS_KILLS=100 is the long form."""
    kills = int(os.environ.get("DDNLS_KILLS", "12"))
    chance = random.Random(2016)
    process = start(*ENDLESS, "--checkpoint-every", 0.005)
    wait_for(Path("a.h5").exists)
    process.terminate()
    process.wait()
    with h5py.File("a.h5", "r+") as file:
        file["mine/fit"] = [0.33, 0.01]
    process = start("resume", "a.h5", "--checkpoint-every", 0.005)
    mid_write = 0
    stale = set()
    for kill in range(kills):
        time.sleep(chance.uniform(0, 0.15))
        if kill % 2 == 0:
            wait_for(lambda stale=stale: partial_files() - stale)
            time.sleep(chance.uniform(0, 0.003))
        process.kill()
        assert process.wait() == -signal.SIGKILL, process.stderr.read()
        mid_write += bool(partial_files() - stale)
        stale = partial_files()
        threads = chance.choice([1, 2])
        process = start("resume", "a.h5", "--checkpoint-every", 0.005, "--threads", threads)
    process.kill()
    process.wait()
    print(f"{mid_write} of {kills} kills came in the middle of a write")
    assert mid_write > 0
    assert steps_done("a.h5") > 0
    assert_is_an_unbroken_run("a.h5")
    assert sorted(os.listdir()) == ["a.h5", "unbroken.h5"]
    with h5py.File("a.h5") as file:
        assert list(file["mine/fit"]) == [0.33, 0.01]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP])
def test_a_signal_saves_and_stops(start, stop):
    process = start(*ENDLESS)
    wait_for(Path("a.h5").exists)
    time.sleep(0.5)
    process.send_signal(stop)
    assert process.wait(2) == 128 + stop
    assert "ddnls resume a.h5" in process.stderr.read()
    assert steps_done("a.h5") > 0
    assert_is_an_unbroken_run("a.h5")


def test_under_nohup_a_hangup_is_ignored(start):
    process = start(*ENDLESS, launcher=["nohup"])
    wait_for(Path("a.h5").exists)
    process.send_signal(signal.SIGHUP)
    time.sleep(1)
    process.terminate()
    assert process.wait(2) == 128 + signal.SIGTERM


def test_the_wall_time_is_kept():
    started = time.monotonic()
    command(*ENDLESS, "--wall-time", 3, status=142)
    assert 1 < time.monotonic() - started < 3
    assert "unfinished" in command("info", "a.h5").stdout


def test_a_full_disk_leaves_the_last_good_file():
    command(*ENDLESS, "--steps", 10, "--sample-every", 1)
    limit = Path("a.h5").stat().st_size + 300_000

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    arguments = ["resume", "a.h5", "--steps", 1000]
    assert "cannot write a.h5" in command(*arguments, status=1, preexec_fn=fill_disk).stderr
    assert os.listdir() == ["a.h5"]
    assert steps_done("a.h5") == 10
    command(*arguments)


def test_a_failing_csv_file_still_saves_the_run():
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    Path("a.csv").write_bytes(b"x" * 199_000)
    with Path("a.csv").open("ab") as samples:
        failed = command(*ENDLESS, "--csv", "-", status=1, preexec_fn=fill_disk, stdout=samples)
    assert "cannot write -" in failed.stderr
    assert steps_done("a.h5") > 0


def test_two_processes_cannot_run_on_one_file(start):
    process = start(*ENDLESS)
    wait_for(Path("a.h5").exists)
    Path("link.h5").symlink_to("a.h5")
    for arguments in (["resume", "a.h5"], ["resume", "link.h5"], [*ENDLESS, "--force"]):
        assert "in use" in command(*arguments, status=2).stderr
    assert "unfinished" in command("info", "a.h5").stdout
    assert process.poll() is None


def test_a_reader_that_stalls_does_not_hold_up_a_stop(start):
    os.mkfifo("samples")
    process = start(*ENDLESS, "--csv", "samples", "--sample-every", 1, "--steps", 1e5)
    with Path("samples").open():
        time.sleep(1)  # the pipe fills
        process.terminate()
        assert process.wait(2) == 128 + signal.SIGTERM
    assert steps_done("a.h5") > 0
