"""The pack for a bare node. Stand-ins take the place of a GPU's programs and tools."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from conftest import BUILD, ROOT


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A folder that holds only the unpacked pack, in "my pack"."""
    folder = tmp_path_factory.mktemp("root")
    settings = os.environ | {"DIST": str(folder), "XZ_OPT": "-0"}
    made = subprocess.check_output(
        [ROOT / "scripts/pack", "--from", BUILD], env=settings, text=True
    )
    archive = Path(made.strip())
    assert archive.stat().st_size < 64 * 2**20
    (folder / "my pack").mkdir()
    subprocess.check_call(["tar", "-xf", archive, "--strip-components=1", "-C", folder / "my pack"])
    archive.unlink()
    return folder


def verify(script, *arguments, status=0, launcher=(), **variables):
    command = [*launcher, script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def script(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"#!/bin/sh\n{text}\n")
    Path(path).chmod(0o755)


@pytest.fixture
def stand_in():
    """The script, in a pack whose ddnls writes $BITS on a GPU, and "right" on the CPU."""
    script(
        "pack/bin/ddnls",
        """case "$*" in *"--backend cuda"*) bits=${BITS:-right} ;; *) bits=right ;; esac
        while [ $# -gt 1 ]; do
          case $1 in --csv | --final-state) echo "0,$bits" >"$2" ;; esac; shift
        done""",
    )
    return shutil.copy(ROOT / "scripts/verify-node", "pack/verify")


def test_the_steps_of_the_cpu_pass_in_an_empty_root_without_a_network(root):
    busybox = shutil.which("busybox")
    isolated = ["unshare", "--map-root-user", "--net"]
    if not busybox or subprocess.call([*isolated, "true"]) or not subprocess.call(["ldd", busybox]):
        pytest.skip("it needs a static BusyBox, and user namespaces")
    for name in ("bin", "dev", "tmp"):
        (root / name).mkdir()
    (root / "dev/null").touch()
    subprocess.check_call([shutil.copy(busybox, root / "bin"), "--install", root / "bin"])
    options = ("--cpu", "--realizations", 2, "--out", "/my report")
    launcher = [*isolated, f"--root={root}", "env", "PATH=/bin", "TMPDIR=/tmp"]
    printed = verify("/my pack/verify", *options, launcher=launcher, PATH="/bin:/usr/bin")
    assert printed.count("same bits") == 5
    report = (root / "my report/report.txt").read_text()
    for text in ("first: passed", "time taken", "tests: passed", "[  PASSED  ]", "2 chains single"):
        assert text in report
    assert " a site and step" in report
    assert not os.listdir(root / "tmp")


def test_the_programs_need_nothing_from_outside_but_the_c_library(root):
    for program in (root / "my pack/bin").iterdir():
        needs = subprocess.check_output(["ldd", program], text=True).splitlines()
        outside = {line.split()[0] for line in needs if "=>" in line and "my pack" not in line}
        assert {"libc.so.6"} <= outside <= {*os.listdir(root / "my pack/lib/glibc")}
        assert ".symtab" not in subprocess.check_output(["readelf", "-S", program], text=True)


def test_without_a_gpu_its_steps_fail(root):
    printed = verify(root / "my pack/verify", "first", "tests", status=1, CUDA_VISIBLE_DEVICES="")
    assert "first: FAILED" in printed
    assert "tests: FAILED" in printed
    assert "--backend cuda" in Path("ddnls-report/report.txt").read_text()


def test_other_bits_fail(stand_in):
    assert "first: passed" in verify(stand_in, "first")
    assert verify(stand_in, "first", status=1, BITS="wrong").count("OTHER BITS") >= 5


def test_a_step_ends_at_its_limit_and_the_next_one_runs(stand_in):
    script("pack/bin/ddnls-gpu-tests", "echo begun; sleep 60")
    start = time.monotonic()
    printed = verify(stand_in, "--limit", 3, "tests", "first", status=1)
    assert time.monotonic() - start < 30
    assert "tests: UNFINISHED" in printed
    assert "first: passed" in printed
    assert "begun" in Path("ddnls-report/tests.log").read_text()


def test_the_sanitizers_get_every_suite_of_kernels_and_all_fits_in_eight_files(stand_in):
    script("tools/compute-sanitizer", 'echo "$*"; [ "$2" != "${FAULTY:-}" ]')
    script("tools/ncu", 'touch "$OUT/profile.ncu-rep"')
    for name in ("gpu-tests", "late", "bench"):
        script(f"pack/bin/ddnls-{name}", 'touch "$OUT/benchmark.json"')
    tools = {"PATH": f"{Path('tools').resolve()}:{os.environ['PATH']}", "OUT": "out"}
    assert verify(stand_in, "--out", "out", **tools).count(": passed") == 8
    assert len(os.listdir("out")) == 8
    sources = "".join(file.read_text() for file in ROOT.glob("tests/engines/gpu_*_test.cpp"))
    suites = {text.split(",")[0] for text in sources.split("TEST_P(")[1:]}
    assert "GpuSpectrum" in suites
    for suite in suites:
        assert Path("out/sanitizers.log").read_text().count(f"{suite}.*") == 4
    printed = verify(stand_in, "memcheck", "racecheck", status=1, FAULTY="racecheck", **tools)
    assert "memcheck: passed" in printed
    assert "racecheck: FAILED" in printed


@pytest.mark.parametrize("words", ["frist", "--limit 1m", "--out", "--cpu profile"])
def test_bad_arguments_are_refused(stand_in, words):
    assert "see --help" in verify(stand_in, *words.split(), status=2)
    assert not Path("ddnls-report").exists()
