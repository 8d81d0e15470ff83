import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import (
    BUILD,
    MPIEXEC,
    ROOT,
    SMALL,
    assert_same_run,
    assert_same_snapshots,
    command,
    needs_mpi,
    ranks,
    steps_done,
    wait_for,
)

import ddnls

RUN = ["run", *SMALL, "--deviations", 3, "--steps", 300]


@needs_mpi
@pytest.mark.parametrize("realizations", [2, 7])
def test_ranks_and_shards_give_the_same_run(realizations):
    arguments = [*RUN, "--realizations", realizations]
    alone = command(*arguments, "--output", "1.h5", "--csv", "-")
    for count in (2, 3):
        shared = command(*arguments, "--output", f"{count}.h5", "--csv", "-", launcher=ranks(count))
        assert f"of {count} MPI ranks" in shared.stderr
        assert shared.stdout == alone.stdout
        assert_same_run(f"{count}.h5", "1.h5")
    command(*RUN, "--output", "first.h5")
    command(
        *RUN, "--first-realization", 1, "--realizations", realizations - 1, "--output", "rest.h5"
    )
    command("merge", "merged.h5", "rest.h5", "first.h5")
    assert_same_run("merged.h5", "1.h5")


@needs_mpi
def test_ranks_take_the_same_gears():
    arguments = ["run", "--scheme", "auto", "--tolerance", 1e-4, "--realizations", 5, "--lyapunov"]
    arguments += ["--snapshots", 3]
    command(*arguments, "--t-end", 1200, "--output", "alone.h5")
    command(*arguments, "--t-end", 530, "--output", "shared.h5", launcher=ranks(2))
    command("resume", "shared.h5", "--t-end", 1200, launcher=ranks(3))
    assert_same_run("shared.h5", "alone.h5")
    assert_same_snapshots("shared.h5", "alone.h5")


@needs_mpi
@pytest.mark.parametrize(
    "options",
    [
        "--precision single --scheme LN2P --tau 0.2",
        "--precision auto --scheme auto --tolerance 2e-5",
    ],
)
def test_ranks_take_floats_and_their_constants(options):
    epsilon = np.random.default_rng(1).uniform(-2, 2, 300) + 500
    np.savetxt("lattice.txt", epsilon, header="epsilon")
    arguments = ["run", "--initial", "lattice.txt", "--beta", 0.1, "--realizations", 3]
    arguments += [*options.split(), "--steps", 2000, "--lyapunov", "--backend", "cpu"]
    command(*arguments, "--output", "1.h5")
    command(*arguments, "--output", "2.h5", launcher=ranks(2))
    assert_same_run("1.h5", "2.h5")


@needs_mpi
def test_ranks_share_boxes_with_bonds():
    arguments = ["run", "--shape", "4x150", "--packet-width", 4, "--hopping-disorder", 0.5]
    arguments += ["--power", 3, "--scheme", "auto", "--realizations", 3, "--t-end", 30]
    command(*arguments, "--output", "alone.h5")
    command(*arguments, "--output", "shared.h5", launcher=ranks(2))
    assert_same_run("shared.h5", "alone.h5")


@needs_mpi
def test_every_parameter_survives_the_way_to_another_rank():
    printed = subprocess.check_output(
        [*ranks(2), BUILD / "bin/ddnls-mpi-tests", "--gtest_color=no"], text=True
    )
    assert printed.count("[  PASSED  ] 1 test") == 2


@needs_mpi
def test_a_signalled_job_resumes_on_another_number_of_ranks(start):
    arguments = [*RUN, "--realizations", 5]
    process = start(*arguments, "--steps", 1e12, "--output", "a.h5", launcher=ranks(2))
    wait_for(Path("a.h5").exists)
    time.sleep(0.3)
    process.send_signal(signal.SIGUSR1)
    assert process.wait(30) == 128 + signal.SIGUSR1
    end = steps_done("a.h5") + 50
    command("resume", "a.h5", "--steps", end, launcher=ranks(3))
    command(*arguments, "--steps", end, "--output", "unbroken.h5")
    assert_same_run("a.h5", "unbroken.h5")


@needs_mpi
def test_bad_input_is_reported_once():
    assert command("run", "--tau", 0, status=2, launcher=ranks(3)).stderr.count("--tau") == 1


@needs_mpi
def test_a_failing_rank_ends_the_job_with_its_message():
    spoil_rank_1 = '[ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 1 ] && export DDNLS_SIMD=x; exec "$@"'
    launcher = [*ranks(2), "sh", "-c", spoil_rank_1, "sh"]
    failed = command(*RUN, "--realizations", 2, status=2, launcher=launcher)
    assert "rank 1: DDNLS_SIMD" in failed.stderr


@needs_mpi
def test_ranks_with_different_arguments_are_refused():
    own_seed = 'exec "$@" --seed "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"'
    launcher = [*ranks(2), "sh", "-c", own_seed, "sh"]
    assert "other arguments" in command(*RUN, status=2, launcher=launcher).stderr


@needs_mpi
def test_tasks_that_mpi_starts_as_singletons_are_refused():
    # Another MPI's launcher, which this library does not recognize.
    mpich = "HYDRA" in subprocess.getoutput(f"'{MPIEXEC}' --version")
    foreign = {"OMPI_COMM_WORLD_SIZE" if mpich else "PMI_SIZE": "3"}
    refusal = command(*RUN, status=2, env=os.environ | foreign).stderr
    assert "MPI cannot see the launcher's other tasks" in refusal
    assert ("MPICH" if mpich else "Open MPI v") in refusal.split("so use")[0]


@needs_mpi
def test_with_mpi_off_ranks_are_separate_runs():
    own = 'r=${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; DDNLS_MPI=off exec "$@" --seed $r --output $r.h5'
    command(*RUN, launcher=[*ranks(2), "sh", "-c", own, "sh"])
    assert sorted(os.listdir()) == ["0.h5", "1.h5"]


@needs_mpi
def test_a_rank_with_other_hardware_is_named():
    slow_rank_1 = (
        '[ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 1 ] && export DDNLS_SIMD=portable; exec "$@"'
    )
    done = command(*RUN, "--realizations", 3, launcher=[*ranks(3), "sh", "-c", slow_rank_1, "sh"])
    assert "ranks 0, 2: cpu" in done.stderr
    assert "rank 1: cpu, portable" in done.stderr


@needs_mpi
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
def test_omp_proc_bind_leaves_a_rank_its_cores():
    # Rank 0 may use two cores, and rank 1 only one of them.
    one, two = sorted(os.sched_getaffinity(0))[:2]
    bind = f"""cores={one}; [ "${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}" = 0 ] && cores={one},{two}
        exec taskset -c $cores env -u OMP_NUM_THREADS OMP_PROC_BIND=true "$@" """
    arguments = ["run", "--tau", 0.2, "--steps", 2, "--realizations", 32, "--backend", "cpu"]
    done = command(*arguments, launcher=[*ranks(2), "sh", "-c", bind, "sh"])
    assert re.search("rank 0: [^;]* 2 threads; rank 1: [^;]* 1 thread", done.stderr)


@pytest.mark.skipif(bool(MPIEXEC), reason="this build has MPI")
def test_a_build_without_mpi_refuses_a_launcher():
    assert (
        "no MPI" in command(*RUN, status=2, env=os.environ | {"OMPI_COMM_WORLD_SIZE": "2"}).stderr
    )


@needs_mpi
def test_the_wall_time_ends_a_long_step_on_another_rank():
    # Only the second realization has the wall.
    table = np.loadtxt(ROOT / "tests/data/potentials/wall1e3.dat")
    psi = table[:, 1] + 1j * table[:, 2]
    options = {"epsilon": np.outer([0, 2e4], table[:, 0]), "psi": psi, "scheme": "auto"}
    ddnls.run(**options, steps=0, output="run.h5", quiet=True)
    begun = time.monotonic()
    arguments = ["resume", "run.h5", "--t-end", 10, "--wall-time", 2]
    done = command(*arguments, launcher=ranks(2), status=142)
    assert "stopped by --wall-time at step 0" in done.stderr
    assert time.monotonic() - begun < 15
