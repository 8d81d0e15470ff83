"""The wall time and signals, where one piece of work is far longer than a run may wait."""

import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, assert_same_run, command, steps_done, wait_for

import ddnls

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
CPU = ["--backend", "cpu"]
# Each takes many seconds before its first step.
SLOW_STARTS = {
    "pilot": ["--scheme", "LF", "--tolerance", 1e-13, "--packet-width", 128],
    "rehearsals": ["--scheme", "auto", "--shape", "16x16x16", "--realizations", 600],
    "matrices": ["--sites", 5000, "--hopping", "dense", "--scheme", "ABA864"],
    "orthogonalization": ["--sites", 3000, "--deviations", 4000, "--tau", 0.1],
}


def walled(height):
    """One step of `--scheme auto` takes about height / 3e5 seconds."""
    table = np.loadtxt(ROOT / "tests/data/potentials/wall1e3.dat")
    table[:, 0] *= height / 1000
    np.savetxt("wall.dat", table, header="epsilon re im")
    return "wall.dat"


def timed(work):
    begun = time.monotonic()
    return work(), time.monotonic() - begun


@pytest.mark.parametrize("slow", SLOW_STARTS.values(), ids=SLOW_STARTS)
def test_the_wall_time_ends_a_slow_start(slow):
    arguments = ["run", *CPU, *slow, "--wall-time", 1, "--output", "run.h5"]
    done, seconds = timed(lambda: command(*arguments, status=142))
    assert "stopped by --wall-time before the first step" in done.stderr
    assert seconds < 10
    assert not os.listdir()


def test_the_wall_time_ends_a_long_step():
    arguments = ["run", *CPU, "--scheme", "auto", "--initial", walled(2e7), "--output", "run.h5"]
    done, seconds = timed(lambda: command(*arguments, "--wall-time", 1.5, status=142))
    assert "stopped by --wall-time at step 0" in done.stderr
    assert seconds < 10
    assert steps_done("run.h5") == 0


def test_a_signal_ends_a_long_step(start):
    arguments = ["run", *CPU, "--scheme", "auto", "--initial", walled(2e7), "--output", "run.h5"]
    process = start(*arguments)
    wait_for(Path("run.h5").exists)
    time.sleep(0.2)
    process.send_signal(signal.SIGTERM)
    assert process.wait(10) == 128 + signal.SIGTERM
    assert "to go on: ddnls resume run.h5" in process.stderr.read()


@pytest.mark.parametrize("heights", [(1, 2e4), (2e4, 1), (1, 1, 2e4)])
def test_ctrl_c_ends_a_long_step_on_any_thread(heights):
    table = np.loadtxt(walled(1000))
    state = {"epsilon": np.outer(heights, table[:, 0]), "psi": table[:, 1] + 1j * table[:, 2]}
    simulation = ddnls.Simulation(**state, scheme="auto", threads=2, backend="cpu", quiet=True)
    for _ in range(4):
        ctrl_c_after(0.15, simulation.advance)
    assert simulation.steps_done == 0


def test_a_run_that_gave_up_a_step_goes_on_to_the_same_bits():
    arguments = ["run", *CPU, "--scheme", "auto", "--initial", walled(3e5), "--t-end", 4]
    _, seconds = timed(lambda: command(*arguments, "--output", "whole.h5"))
    command(*arguments, "--output", "cut.h5", "--wall-time", 1e-3, status=142)
    command("resume", "cut.h5", *CPU, "--wall-time", 0.4 * seconds, status=142)
    command("resume", "cut.h5", *CPU)
    assert_same_run("cut.h5", "whole.h5")


def ctrl_c_after(seconds, work):
    """What work() raises."""
    timer = threading.Timer(seconds, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    begun = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            work()
    finally:
        timer.cancel()
    assert time.monotonic() - begun < 10
    return caught.value


@pytest.mark.parametrize("make", [ddnls.run, ddnls.Simulation])
def test_ctrl_c_ends_rehearsals(make):
    ctrl_c_after(
        0.3, lambda: make(scheme="auto", shape=(16, 16, 16), realizations=600, backend="cpu")
    )


def test_ctrl_c_in_a_long_step_leaves_a_result():
    options = {"scheme": "auto", "initial": walled(2e7), "backend": "cpu", "quiet": True}
    result = ctrl_c_after(1.5, lambda: ddnls.run(**options)).result
    assert result.steps_done == 0
    np.testing.assert_array_equal(result.state.psi, ddnls.run(**options, steps=0).state.psi)


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"scheme": "auto", "realizations": 6, "beta": 30, "lyapunov": True}, 600),
        ({"sites": 150, "deviations": 300, "tau": 0.5}, 2500),
    ],
)
def test_a_simulation_loses_no_step_and_no_bit_to_ctrl_c(options, steps):
    whole, cut = (ddnls.Simulation(**options, backend="cpu", quiet=True) for _ in range(2))
    _, seconds = timed(lambda: whole.advance(steps))
    cut.advance(3)
    for _ in range(2):
        before = cut.steps_done
        ctrl_c_after(seconds / 8, lambda: cut.advance(10**6))
        assert cut.steps_done >= before
    cut.advance(steps - cut.steps_done)
    np.testing.assert_array_equal(cut.state.psi, whole.state.psi)
    np.testing.assert_array_equal(cut.observables["lyapunov"], whole.observables["lyapunov"])
