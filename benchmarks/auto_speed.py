"""`--scheme auto` beside the default, a fixed step of AEO6BM, at the same tolerance on one core.

    build/venv/bin/python benchmarks/auto_speed.py [long] [short] [plane] [threads] [agreement]
    build/venv/bin/python benchmarks/auto_speed.py [fast] [fast_short]

The last two set `--precision auto` beside `--scheme auto` in double.


Times are the processor's, but for `threads`, and of whole runs with their pilots. The two sides
take turns.
"""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import ddnls
from auto_accuracy import Keywords, cases, ring


def timed(keywords: Keywords) -> tuple[float, ddnls.Result]:
    begin = time.process_time()
    result = ddnls.run(**keywords, backend="cpu", threads=1, quiet=True)
    return time.process_time() - begin, result


def side_by_side(one: Keywords, other: Keywords, repeats: int) -> list[tuple[float, ddnls.Result]]:
    turns = [(timed(one), timed(other)) for _ in range(repeats)]
    return [min(side, key=lambda turn: turn[0]) for side in zip(*turns, strict=True)]


def compare(name: str, keywords: Keywords, repeats: int = 1) -> None:
    sides = side_by_side(keywords, keywords | {"scheme": "auto"}, repeats)
    texts = [
        f"{seconds:6.2f} s, error {r['scaled_energy_error'].max() / r.parameters['tolerance']:6.2f}"
        for seconds, r in sides
    ]
    ratio = sides[0][0] / sides[1][0]
    print(f"{name:40} default {texts[0]}; auto {texts[1]}; speed {ratio:.2f}", flush=True)


def long_runs() -> None:
    """N = 1000 to t = 1e6. Errors are in units of the tolerance."""
    compare("the paper's setting at 1e-6", {"t_end": 1e6})
    compare("the paper's setting at 1e-4", {"t_end": 1e6, "tolerance": 1e-4})
    compare("beta = 0.04 at 1e-6", {"t_end": 1e6, "beta": 0.04})

    endless: Keywords = {"t_end": 1e6, "scheme": "auto", "sites": 20000}
    seconds, result = timed(endless)
    # The shortest chain, centred on the packet's start, whose ends would give no warning.
    beyond = result.profiles["norm"].max(axis=0) > 1e-7
    shortest = 2 * int(np.abs(np.flatnonzero(beyond) - 10000).max()) + 20
    for scheme in ("auto", "AEO6BM"):
        ratio = seconds / timed(endless | {"sites": shortest, "scheme": scheme})[0]
        print(f"auto on 20000 sites takes {ratio:.2f} times as long as {scheme} on {shortest}")


def short_runs() -> None:
    """To t = 1e4, where auto has had the least time to earn what its rehearsals cost."""
    chosen = cases(1) | {"ring of 512": ring(512, 1, 1), "32 rings of 32": ring(32, 1, 32)}
    for tolerance in (1e-4, 1e-6, 1e-8):
        for name, keywords in chosen.items():
            if "odd" not in name:  # the default cannot
                compare(
                    f"{tolerance:.0e} {name}",
                    keywords | {"tolerance": tolerance, "t_end": 1e4},
                    3 if "boundary" in keywords else 1,
                )


def compare_precisions(name: str, keywords: Keywords, repeats: int) -> float:
    double = keywords | {"scheme": "auto"}
    (slow, _), (quick, result) = side_by_side(double, double | {"precision": "auto"}, repeats)
    error = max(result[e].max() for e in ("scaled_energy_error", "norm_error"))
    print(
        f"{name:40} double {slow:6.2f} s; auto {quick:6.2f} s, "
        f"error {error / keywords['tolerance']:.2f}; speed {slow / quick:.2f}",
        flush=True,
    )
    return slow / quick


def fast_path() -> None:
    chain: Keywords = {"sites": 4000, "t_end": 1e6, "tolerance": 1e-3, "realizations": 2}
    filled: Keywords = {"shape": (128, 128), "packet_width": 128, "disorder": 10, "beta": 1}
    for name, keywords in {
        "the paper's setting at 1e-3": chain,
        "beta = 0.04 at 1e-3": chain | {"beta": 0.04},
        "beta = 0.04 at 1e-4": chain | {"beta": 0.04, "tolerance": 1e-4},
        "a filled plane at 1e-3": filled | {"density": 0.05, "t_end": 5e3, "tolerance": 1e-3},
    }.items():
        compare_precisions(name, keywords, 2)


def fast_path_on_short_runs() -> None:
    speeds = [
        compare_precisions(
            f"{tolerance:.0e} {name}", keywords | {"tolerance": tolerance, "t_end": 1e4}, 3
        )
        for tolerance in (1e-3, 1e-4, 1e-5)
        for name, keywords in cases(1).items()
    ]
    print(f"speeds from {min(speeds):.2f} to {max(speeds):.2f}")


def plane() -> None:
    """A packet in a box far too large for it, beside the smallest that would have served."""
    study: Keywords = {"disorder": 10, "packet_width": 3, "beta": 0.15, "t_end": 1e4}
    large = study | {"scheme": "auto", "shape": (1000, 1000)}
    seconds, result = timed(large)
    reached = np.nonzero(result.profiles["norm"].max(axis=0) > 1e-8)
    side = 2 * int(np.abs(np.array(reached) - 499).max()) + 2
    print(f"the packet reaches across {side} sites; its window is {result.gears['shape'][-1]}")
    for scheme in ("auto", "AEO6BM"):
        ratio = seconds / timed(study | {"shape": (side, side), "scheme": scheme})[0]
        print(f"auto on 1000x1000 takes {seconds:.1f} s, {ratio:.2f} times {scheme} on {side}^2")


def wall_seconds(keywords: Keywords) -> float:
    begin = time.perf_counter()
    ddnls.run(**keywords, scheme="auto", backend="cpu", quiet=True)
    return time.perf_counter() - begin


def threads() -> None:
    """Two threads on one run, beside two processes that each take all of it on one thread."""
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        for realizations in (3, 8):
            study: Keywords = {"realizations": realizations, "tolerance": 1e-4, "t_end": 1e5}
            turns = [
                (
                    wall_seconds(study | {"threads": 2}),
                    max(processes.map(wall_seconds, [study | {"threads": 1}] * 2)) / 2,
                )
                for _ in range(5)
            ]
            shared, apart = np.min(turns, axis=0)
            print(f"{realizations} realizations: two threads reach {apart / shared:.2f}")


def agreement() -> None:
    """Chaos parts the trajectories, but their statistics must be the same."""
    study: dict[str, Any] = {"sites": 500, "realizations": 32, "t_end": 3e4, "lyapunov": True}
    results = [ddnls.run(**study, scheme=scheme, quiet=True) for scheme in ("AEO6BM", "auto")]
    for name in ("log10_m2", "lyapunov"):
        values = [f"{r[f'{name}_mean'][-1]:.4f} +- {r[f'{name}_stderr'][-1]:.4f}" for r in results]
        print(f"{name}: default {values[0]}; auto {values[1]}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"long": long_runs, "short": short_runs, "plane": plane, "agreement": agreement}
    parts |= {"fast": fast_path, "fast_short": fast_path_on_short_runs, "threads": threads}
    for part in sys.argv[1:] or parts:
        parts[part]()
