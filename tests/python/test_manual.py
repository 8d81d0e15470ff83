"""The code in the README, the manual and examples/ runs as it is written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import BUILD, DDNLS, ROOT, assert_same_run, command

import ddnls

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def shell(script, **variables):
    path = os.pathsep.join(
        [str(DDNLS.parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    return subprocess.check_output(
        ["bash", "-euc", script], env=os.environ | {"PATH": path} | variables, text=True
    )


@pytest.fixture(autouse=True)
def _beside_the_examples(_work_in_a_scratch_directory):
    Path("examples").symlink_to(ROOT / "examples")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks(page):
    subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", "\n".join(blocks(page, "python"))],
        check=True,
    )


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_shell_blocks(page):
    """Blocks marked `sh` run here. Those marked `bash` install, build, or take long."""
    shell("\n".join(blocks(page, "sh")))


def test_cpp_blocks_are_from_the_compiled_examples():
    def squeeze(code):
        return " ".join(code.split())

    sources = [squeeze(file.read_text()) for file in (ROOT / "examples").glob("*.cpp")]
    shown = [block for page in PAGES for block in blocks(page, "cpp")]
    assert shown
    for block in shown:
        assert any(squeeze(block) in source for source in sources), block


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_option_is_in_the_manual():
    manual = (ROOT / "docs/command-line.md").read_text()
    options = re.findall(r"(?m)^  (--[a-z-]+)", command("run", "--help").stdout)
    assert set(options) >= {f"--{name}" for name in ddnls._core.option_names()} > set()
    for option in options:
        assert re.search(f"`{option}[` ]", manual), option


def test_the_examples_of_an_own_observable():
    simulation = ddnls.Simulation(beta=3.6)
    wanted = []
    for time in (10, 100, 1000):
        simulation.advance_to(time)
        wanted.append([simulation.time, (abs(simulation.state.psi) ** 2).max()])
    printed = re.findall(r"t = (\S+): peak (\S+)", shell("own_observable"))
    np.testing.assert_allclose(np.array(printed, float), wanted, rtol=1e-5)
    assert "t = 1000" in shell("python examples/own_observable.py")


def test_the_chaos_study():
    output = shell("python examples/chaos_study.py --realizations 2 --t-end 300")
    assert output.count("m2 exponent") == 4
    assert Path("results/chaos.png").exists()


def test_the_slurm_examples():
    Path("study.toml").write_text("sites = 64\ntau = 0.2\nt-end = 2\nbackend = 'cpu'\n")
    # Stand-ins for the batch system.
    script = 'srun() { "$@"; }; scontrol() { false; }; source examples/slurm/'
    for _ in range(2):  # the second time, each resumes its file
        shell(script + "mpi.sbatch")
        for task in range(8):
            shell(script + "array.sbatch", SLURM_ARRAY_TASK_ID=str(task))
    command("merge", "merged.h5", *Path().glob("shard-*.h5"))
    assert len(ddnls.load("merged.h5").realization) == 512
    assert_same_run("merged.h5", "study.h5")


def test_a_project_builds_against_the_packed_installation():
    shell(
        """cpack --config "$BUILD/CPackConfig.cmake" -B packed
        mkdir installed && tar -xf packed/ddnls-*.tar.gz -C installed --strip-components 1
        cmake -S installed/share/doc/ddnls/examples -B user -DCMAKE_PREFIX_PATH="$PWD/installed"
        cmake --build user --target paper_run""",
        BUILD=str(BUILD),
    )
    assert float(shell("user/paper_run").split()[-1]) == ddnls.run()["m2"][0, -1]
    assert ddnls.__version__ in shell("installed/bin/ddnls --version")


def test_add_subdirectory_leaves_our_tests_out():
    targets = shell(
        """cmake -S "$ROOT/tests/consumer" -B user -G Ninja -DDDNLS_CUDA=OFF -DDDNLS_MPI=OFF
        ninja -C user -t targets all""",
        ROOT=str(ROOT),
    )
    assert "paper_run" in targets
    assert "ddnls-tests" not in targets
    assert "ddnls-bench" not in targets
