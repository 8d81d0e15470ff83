import io
import os
import pty
import re
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from conftest import DDNLS, PAPER_CASE, SMALL, command

COLUMNS = (
    "realization,step,time,energy,norm,energy_error,norm_error,scaled_energy_error,centre,m2,"
    "participation,compactness,edge_norm,entropy,max_density"
)


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def test_the_default_is_the_papers_setting():
    done = command("run", "--csv", "-")
    assert done.stdout.splitlines()[0] == COLUMNS
    samples = table(done.stdout)
    assert 1e4 <= samples["time"][-1] < 1e4 + 0.3
    assert samples["norm"][0] == pytest.approx(21, abs=1e-13)
    assert samples["scaled_energy_error"].max() < 1e-6
    assert f"tau = {samples['time'][1]}" in done.stderr


def test_the_observables_follow_their_definitions():
    arguments = ["--initial", PAPER_CASE, "--lyapunov", "--tau", 0.2, "--t-end", 300, "--quiet"]
    done = command("run", *arguments, "--csv", "-", "--final-state", "end.csv")
    assert done.stderr == ""
    first, last = table(done.stdout)[[0, -1]]
    s = table(Path("end.csv").read_text())
    weight = (s["q"] ** 2 + s["p"] ** 2) / 2
    hopping = s["q"][1:] @ s["q"][:-1] + s["p"][1:] @ s["p"][:-1]
    energy = s["epsilon"] @ weight + 0.36 * weight @ weight - hopping
    expected = {"energy": energy, "norm": weight.sum()}
    site = np.arange(1, 1001)
    for prefix, z in [("", weight / weight.sum()), ("deviation_", s["dq"] ** 2 + s["dp"] ** 2)]:
        expected[prefix + "centre"] = site @ z
        expected[prefix + "m2"] = (site - site @ z) ** 2 @ z
        expected[prefix + "participation"] = 1 / (z @ z)
    expected["compactness"] = expected["participation"] ** 2 / expected["m2"]
    expected["edge_norm"] = (weight[:10].sum() + weight[-10:].sum()) / weight.sum()
    expected["energy_error"] = abs(last["energy"] - first["energy"]) / abs(first["energy"])
    for name, value in expected.items():
        assert last[name] == pytest.approx(value, rel=1e-12, abs=0), name


def test_every_vector_target_with_fma_gives_the_same_bits():
    arguments = ["run", *SMALL, "--steps", 300, "--lyapunov", "--final-state", "-"]
    states = {
        command(*arguments, env=os.environ | {"DDNLS_SIMD": target}).stdout
        for target in ("avx512", "avx2", "portable")
    }
    assert len(states) == 1
    assert "portable" in command("devices", env=os.environ | {"DDNLS_SIMD": "portable"}).stdout[:15]
    assert (
        "DDNLS_SIMD" in command(*arguments, status=2, env=os.environ | {"DDNLS_SIMD": "x"}).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--tau 0", "--tau"),
        ("--tau nan", "--tau"),
        ("--beta inf", "--beta"),
        ("--disorder -1", "--disorder"),
        ("--density 0", "--density"),
        ("--sites 0", "--sites"),
        ("--sites 2.5", "--sites"),
        ("--sites 10", "--packet-width"),
        ("--scheme RK4", "--scheme"),
        ("--scheme-file missing.txt", "missing.txt"),
        ("--initial .", "--initial"),
        (f"--initial {PAPER_CASE} --disorder 3", "--disorder"),
        ("--boundary open", "--boundary"),
        ("--boundary periodic --sites 101 --scheme AEO6BM", "BM6"),
        ("--hopping dense --scheme LF --sites 1e6", "--hopping"),
        ("--hopping dense", "ABA864"),
        ("--sites 1e9 --realizations 1e6", "memory"),
        ("--tau 0.1 --steps 1e13 --sample-every 1 --output a.h5", "--sample-every"),
        ("--t-end 1 --steps 1", "--steps"),
        ("--t-end 1e30 --tau 0.1", "--t-end"),
        ("--t-end -1 --tau 0.1", "--t-end"),
        ("--tolerance 1e-20", "--tolerance"),
        ("--sample-every 0", "--sample-every"),
        ("--threads 0", "--threads"),
        ("--wall-time soon", "--wall-time"),
        ("--output no/such/a.h5", "--output"),
        ("--csv a.csv --final-state no/such/b.csv", "--final-state"),
        ("--csv a --output ./a", "same file"),
        ("--final-state a.csv --realizations 2", "--final-state"),
        ("--scheme auto --tau 0.1", "--tau"),
        ("--scheme auto --hopping dense", "--hopping"),
        ("--scheme auto --beta 1e30 --output a.h5", "needs steps shorter"),
        ("--scheme LN4P --tau 0.41", "the longest step is 0.4\n"),
        ("--scheme LN4P --tau -0.2 --disorder 15", "the longest step is 0.168\n"),
        ("--frobnicate", "--frobnicate"),
    ],
)
def test_bad_input_exits_2_at_once_and_leaves_nothing(arguments, cause):
    started = time.monotonic()
    assert cause in command("run", *arguments.split(), status=2).stderr
    assert time.monotonic() - started < 5
    assert os.listdir() == []


@pytest.mark.parametrize("option", ["--output", "--csv", "--final-state"])
def test_an_existing_file_needs_force_and_survives_bad_input(option):
    Path("precious").write_text("weeks of work")
    arguments = ["run", *SMALL, "--steps", 1, option, "precious"]
    assert "--force" in command(*arguments, status=2).stderr
    command(*arguments, "--force", "--t-end", 1, status=2)
    assert Path("precious").read_text() == "weeks of work"
    command(*arguments, "--force")
    assert Path("precious").stat().st_size > 100
    assert os.listdir() == ["precious"]


def test_a_config_file_sets_what_the_command_line_does_not():
    Path("leapfrog.txt").write_text("A 1/2\nH 1\nA 1/2\n")
    Path("run.toml").write_text('sites = 50\nbeta = 9\nt_end = 1e9\nscheme-file = "leapfrog.txt"\n')
    rest = ["--tau", 0.01, "--steps", 5, "--beta", -2, "--csv", "-"]
    configured = command("run", "--config", "run.toml", *rest)
    assert configured.stdout == command("run", "--sites", 50, "--scheme", "lf", *rest).stdout


def test_non_finite_realizations_exit_3():
    arguments = ["--scheme", "ABC2", "--tau", 3, "--steps", 500, "--output", "a.h5"]
    assert "realization 0 turned non-finite" in command("run", *SMALL, *arguments, status=3).stderr
    assert "non-finite" in command("info", "a.h5").stdout


def test_cuda_without_a_gpu_fails_with_the_cause():
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    cause = command("devices", env=hidden).stdout.split("gpu: none (")[1].rstrip(")\n")
    assert cause in command("run", "--backend", "cuda", status=1, env=hidden).stderr
    assert cause in command("run", "--steps", 1, env=hidden).stderr


def test_schemes_and_help():
    assert len(command("schemes").stdout.splitlines()) == 1 + 21
    printed = command("run", "--help").stdout
    assert "Examples" in printed
    assert re.search(r"(?m)^  ddnls run .* --output weeks\.h5$", printed)
    assert "--beta" not in command("resume", "--help").stdout


def test_progress_is_a_bar_on_a_terminal_and_lines_elsewhere():
    arguments = ["run", *SMALL, "--steps", "1e12", "--wall-time", "2"]
    plain = command(*arguments, status=142).stderr
    assert "steps/s" in plain
    assert "no --output" in plain
    reader, writer = pty.openpty()
    subprocess.run([DDNLS, *arguments], stderr=writer, check=False)
    assert b"\r[   " in os.read(reader, 65536)


def test_a_closed_pipe_ends_the_run_quietly():
    arguments = [*SMALL, "--steps", "1e12", "--sample-every", "1", "--csv", "-", "--quiet"]
    with subprocess.Popen([DDNLS, "run", *arguments], stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.wait(30) == 141


def test_export_and_resume_write_the_same_csv_as_run():
    arguments = ["run", *SMALL, "--realizations", 3, "--lyapunov"]
    direct = command(*arguments, "--steps", 90, "--csv", "-").stdout
    command(*arguments, "--steps", 37, "--output", "a.h5")
    assert command("resume", "a.h5", "--steps", 90, "--csv", "-").stdout == direct
    command("export", "a.h5", "--csv", "a.csv")
    assert Path("a.csv").read_text() == direct
    assert "same file" in command("export", "a.h5", "--csv", "a.h5", "--force", status=2).stderr
    assert "--beta" in command("resume", "a.h5", "--beta", 1, status=2).stderr


def test_h5py_and_xarray_open_the_result():
    command("run", *SMALL, "--realizations", 4, "--steps", 200, "--output", "a.h5")
    with h5py.File("a.h5") as file:
        assert (file.attrs["format_version"], file.attrs["scheme"]) == (4, "AEO6BM")
        logs = np.log10(file["observables/m2"])
        np.testing.assert_allclose(file["statistics/log10_m2_mean"], logs.mean(axis=0))
        error = logs.std(axis=0, ddof=1) / 2
        np.testing.assert_allclose(file["statistics/log10_m2_stderr"], error, atol=1e-15)
        weight = file["state/q"][:] ** 2 + file["state/p"][:] ** 2
        profile = (weight / weight.sum(axis=1, keepdims=True)).mean(axis=0)
        np.testing.assert_allclose(file["profiles/norm"][-1], profile)
    with xarray.open_datatree("a.h5", engine="h5netcdf") as tree:
        assert tree["observables/m2"].dims == ("realization", "time")
        assert tree["state/q"].sel(realization=3, site=96).size == 1


@pytest.mark.parametrize("verb", ["info", "resume"])
def test_a_bad_result_file_is_diagnosed(verb):
    command("run", *SMALL, "--steps", 10, "--output", "good.h5")
    good = Path("good.h5").read_bytes()
    with h5py.File("good.h5") as file:
        at = file["state/q"].id.get_chunk_info(0).byte_offset
    Path("damaged").write_bytes(good[:at] + b"\x55" * 8 + good[at + 8 :])
    Path("truncated").write_bytes(good[:-100])
    Path("text").write_text("epsilon,q,p\n")
    h5py.File("foreign", "w").close()
    with h5py.File("good.h5", "r+") as file:
        file.attrs["format_version"] = 5
    for name, diagnosis in [
        ("damaged", "is damaged"),
        ("truncated", "is truncated"),
        ("text", "not HDF5"),
        ("foreign", "another program"),
        ("good.h5", "newer"),
        ("missing", "No such file"),
    ]:
        (line,) = command(verb, name, status=2).stderr.splitlines()
        assert diagnosis in line


def test_file_names_stay_text():
    name = "it's $(a) {b} %s.h5"
    stopped = command(
        "run", *SMALL, "--steps", 1e12, "--wall-time", 0.01, "--output", name, status=142
    )
    word = stopped.stderr.split("ddnls resume ")[1]
    assert subprocess.check_output(["sh", "-c", f"printf %s {word}"], text=True) == name


def test_an_input_is_not_overwritten_by_samples():
    Path("in.csv").write_text("0,1,0\n")
    refused = command("run", "--initial", "in.csv", "--csv", "./in.csv", "--force", status=2)
    assert "same file" in refused.stderr


@pytest.mark.parametrize("step", [[], ["--tau", 0.01], ["--scheme", "auto"]])
def test_shards_with_their_own_states_are_told_how_to_get_one_step(step):
    advice = "the same --tau, or --scheme auto"
    for first, amplitude in enumerate([1, 8]):
        Path("in.csv").write_text(f"epsilon,q,p\n0,0,0\n1,{amplitude},0\n0,0,0\n0,0,0\n")
        shard = ["--first-realization", first, "--output", f"{first}.h5"]
        told = command("run", "--initial", "in.csv", "--t-end", 1, *shard, *step).stderr
        assert (advice in told) == (not step)
    told = command("merge", "all.h5", "0.h5", "1.h5", status=0 if step else 2).stderr
    assert (advice in told) == (not step)
