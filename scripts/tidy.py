"""Run clang-tidy on every C++ and CUDA source: tidy.py BUILD_DIRECTORY [FILE...].

The CUDA sources are checked as the emulator compiles them, since clang lags behind the toolkit.
Most of the time goes into library headers, so the files of a folder are checked as one unit.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GCC_ONLY = {"-fno-tree-ter", "-fschedule-insns", "-fsched-pressure", "-Werror", "-fno-gnu-unique"}
# Files that this build leaves out, and the neighbour whose flags they take.
STAND_INS = {
    "cuda/absent.cpp": "cuda/fused_plan.cpp",
    "host/mpi/absent.cpp": "host/cli/signals.cpp",
    "tests/fuzz/fuzz_parsers.cpp": "tests/text_test.cpp",
}


def sources_of(file: Path) -> list[str]:
    """The file itself, or those that CMake has joined in it."""
    if file.parent.name != "Unity":
        return [str(file)]
    return re.findall(r'#include "(.*)"', file.read_text())


def flags_by_file(build: Path) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        if Path(words[0]).name != "nvcc":
            flags = [word for word in words[1 : words.index("-o")] if word not in GCC_ONLY]
            for source in sources_of(Path(entry["file"])):
                found.setdefault(os.path.relpath(source), flags)
    return {name: found[model] for name, model in STAND_INS.items()} | found


def main() -> None:
    flags = flags_by_file(Path(sys.argv[1]))
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.cpp", "*.cu"]
    files = sys.argv[2:] or subprocess.check_output(listing, text=True).splitlines()
    if missing := [file for file in files if file not in flags]:
        sys.exit(f"not in this build, which needs CUDA, MPI and Python: {' '.join(missing)}")

    units: dict[tuple[str, ...], list[str]] = {}
    for file in files:
        alone = file in STAND_INS or "int main(" in Path(file).read_text()
        units.setdefault((file if alone else os.path.dirname(file), *flags[file]), []).append(file)

    def passes(unit: list[str]) -> bool:
        # One vector target is enough to see the kernels.
        extra = ["-Wno-unknown-warning-option", "-DHWY_COMPILE_ONLY_STATIC"]
        with tempfile.NamedTemporaryFile("w", suffix=".cpp") as source:
            source.writelines(f'#include "{os.path.abspath(file)}"  // NOLINT\n' for file in unit)
            source.flush()
            command = ["clang-tidy", "--quiet", "--config-file=.clang-tidy", source.name, "--"]
            done = subprocess.run(
                [*command, *extra, *flags[unit[0]]], capture_output=True, text=True
            )
        if done.returncode != 0:
            print(done.stdout, done.stderr, flush=True)
        return done.returncode == 0

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        clean = all(list(pool.map(passes, sorted(units.values(), key=len, reverse=True))))
    print(f"clang-tidy: {len(files)} files, {'all clean' if clean else 'with findings'}")
    sys.exit(0 if clean else 1)


if __name__ == "__main__":
    main()
