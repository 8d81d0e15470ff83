"""What was written against a release keeps working, and its commands keep their bits."""

import hashlib
import json
import subprocess
import sys

import h5py
import pytest
from conftest import ROOT, command

RELEASES = ROOT / "tests/releases"
# Each command's step, and a digest of its samples' steps and of its states, from release 1.0.0.
COMMANDS = json.loads((RELEASES / "commands_1_0.json").read_text())


def outcome(file):
    with h5py.File(file) as h5:
        arrays = [h5["step"], *(h5["state"][name] for name in sorted(h5["state"]))]
        digest = hashlib.sha256(b"".join(array[()].tobytes() for array in arrays))
        return [h5.attrs["tau"], digest.hexdigest()[:16]]


def test_a_python_program_for_1_0():
    printed = subprocess.check_output([sys.executable, RELEASES / "api_1_0.py"], text=True)
    assert printed == "all of 1.0 works\n"


@pytest.mark.parametrize("options", COMMANDS)
def test_a_command_of_1_0_keeps_its_step_and_its_bits(options, tmp_path):
    command("run", *options.split(), "--output", tmp_path / "a.h5", cwd=ROOT)
    assert outcome("a.h5") == COMMANDS[options]
