"""No command overwrites what the user did not name for it."""

import os
import threading
from pathlib import Path

import pytest
from conftest import SMALL, command, steps_done, wait_for

import ddnls
from ddnls import _listener

QUICK = {"sites": 96, "steps": 10, "backend": "cpu", "threads": 1}


def contents(folder="."):
    return {file: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}


def run(output, *options):
    command("run", *SMALL, "--steps", 10, "--output", output, *options)


def refusal(*arguments):
    """The message of a command that must change no file."""
    before = contents()
    message = command(*arguments, status=2).stderr
    assert contents() == before
    return message


@pytest.mark.parametrize("force", [[], ["--force"]])
@pytest.mark.parametrize(
    "words",
    [
        "run --tau 0.2 --steps 1 --csv",
        "run --tau 0.2 --steps 1 --final-state",
        "resume a.h5 --csv",
        "resume a.h5 --final-state",
        "export a.h5 --csv",
    ],
)
def test_text_never_replaces_a_result(words, force):
    run("a.h5")
    run("b.h5")
    os.link("a.h5", "twin")
    for name in ("b.h5", "twin"):
        message = refusal(*words.split(), name, *force)
        assert f"{name} is an HDF5 file" in message
        assert "--force" not in message


@pytest.mark.parametrize("output", ["output", "csv", "final-state"])
@pytest.mark.parametrize(
    ("source", "text"), [("config", "beta = 1\n"), ("scheme-file", "A 1/2\nH 1\nA 1/2\n")]
)
def test_an_output_never_replaces_the_config_or_the_scheme(source, text, output):
    Path("mine").write_text(text)
    assert "same file" in refusal(
        "run", *SMALL, f"--{source}=mine", f"--{output}=./mine", "--force"
    )
    keywords = {name.replace("-", "_"): "mine" for name in (source, output)}
    with pytest.raises(ddnls.InputError, match="same file"):
        ddnls.run(**QUICK, **keywords, force=True)
    assert Path("mine").read_text() == text


def run_shards(*options):
    for first in range(3):
        run(f"{first}.h5", "--first-realization", first, "--force", *options)


@pytest.mark.parametrize("force", [[], ["--force"]])
@pytest.mark.parametrize(
    ("first_shard", "cause"),
    [
        ("", "realization 0"),
        ("--steps 20", "realization 0"),
        ("--beta 2", "realization 0"),
        ("--first-realization 1 --steps 20", "further"),
        ("--first-realization 1 --seed 2", "seed (2 and 1)"),
    ],
)
def test_merge_never_takes_the_first_shard_for_its_output(first_shard, cause, force):
    run_shards()
    run("0.h5", "--force", *first_shard.split())
    message = refusal("merge", "0.h5", "1.h5", "2.h5", *force)
    assert cause in message
    assert "--force" not in message


def test_nor_one_from_another_state_nor_one_that_it_cannot_read():
    for name, psi in [("0.h5", [0, 1, 0]), ("1.h5", [0, 2, 0])]:
        ddnls.run(epsilon=[0, 0, 0], psi=psi, tau=0.1, steps=0, output=name)
    assert "another initial state" in refusal("merge", "0.h5", "1.h5", "--force")
    os.truncate("0.h5", 1000)
    assert "truncated" in refusal("merge", "0.h5", "1.h5", "--force")


def test_merge_replaces_an_earlier_merge_and_says_if_that_has_gone_on():
    merge = ["merge", "all.h5", "0.h5", "1.h5", "2.h5"]
    run_shards()
    command(*merge[:-1])
    assert "add --force" in refusal(*merge)
    run_shards("--beta", 2)
    command("merge", "other.h5", *merge[2:])
    assert "beta" in refusal("merge", "all.h5", "other.h5", "--force")
    command(*merge, "--force")
    command("resume", "all.h5", "--steps", 20)
    message = refusal(*merge)
    assert "further" in message
    assert "--force to discard" in message
    assert "further" in refusal("merge", "all.h5", "other.h5", "--force")
    command(*merge, "--force")  # as the releases' own programs do when they are run again
    assert steps_done("all.h5") < 20
    run_shards("--beta", 2, "--steps", 30)
    command(*merge, "--force")
    assert steps_done("all.h5") == 30
    command("merge", "0.h5", *merge[2:], "--force")
    assert ddnls.load("0.h5").realization.tolist() == [0, 1, 2]


def test_a_refusal_names_all_that_force_would_overwrite():
    texts = ["--csv", "a.csv", "--final-state", "end.csv"]
    run("a.h5", *texts)
    again = ["run", *SMALL, "--steps", 20, "--output", "a.h5", *texts]
    message = refusal(*again)
    assert all(f"{name} exists" in message for name in ("a.h5", "a.csv", "end.csv"))
    message = refusal("resume", "a.h5", *texts)
    assert all(f"{name} exists" in message for name in ("a.csv", "end.csv"))
    command(*again, "--force")
    assert steps_done("a.h5") == 20


def test_a_change_of_directory_does_not_move_the_outputs(tmp_path):
    names = {"output": "run.h5", "csv": "run.csv", "final_state": "end.csv"}
    other = tmp_path / "other"
    other.mkdir()
    for name in names.values():
        (other / name).write_text("weeks of work")
    before = contents(other)

    def while_moving(work):
        """The lock is taken before the pilot."""
        mover = threading.Thread(target=lambda: (wait_for(lock.exists), os.chdir(other)))
        mover.start()
        work()
        assert Path.cwd() == other
        mover.join()
        os.chdir(tmp_path)

    lock = tmp_path / "run.h5.lock"
    while_moving(lambda: ddnls.run(scheme="LF", steps=10, **names, force=True))
    assert steps_done(tmp_path / "run.h5") == 10
    more = {"csv": "run.csv", "final_state": "end.csv", "force": True}
    while_moving(lambda: ddnls.resume("run.h5", steps=200_000, **more))
    assert steps_done(tmp_path / "run.h5") == 200_000
    assert sorted(os.listdir(tmp_path)) == sorted(["other", *names.values()])
    assert contents(other) == before


def test_a_link_that_is_turned_to_another_result_does_not_move_the_output(monkeypatch):
    ddnls.run(**QUICK, output="other.h5")
    Path("latest.h5").symlink_to("run.h5")

    def turn_link(*_):
        Path("latest.h5").unlink()
        Path("latest.h5").symlink_to("other.h5")

    monkeypatch.setattr(_listener.Listener, "progress", turn_link)
    ddnls.run(**QUICK | {"steps": 20}, output="latest.h5")
    assert (steps_done("run.h5"), steps_done("other.h5")) == (20, 10)


def test_messages_name_a_file_as_it_was_given():
    Path("run.h5").touch()
    with pytest.raises(ddnls.InputError, match=r"^output: run\.h5 exists; pass force=True"):
        ddnls.run(**QUICK, output="run.h5")
