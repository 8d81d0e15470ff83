"""Time to solution against energy error, for ddnls and its peers, on one core.

    build/venv/bin/pip install -r benchmarks/requirements.txt
    OMP_NUM_THREADS=1 build/venv/bin/python benchmarks/work_precision.py

It takes about ten minutes, and writes results/work_precision.png and .json.
"""

import json
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import peers
from peers import Outcome

Method = Callable[[float], Outcome]
Curves = dict[str, list[Outcome]]
TARGETS = (1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
SCHEMES = ("AEO6BM", "AEO4BM", "AEO8KL", "ABC6SS", "ABC6BM", "BM6")
OURS = "ddnls "
FAST = OURS + "auto, precision auto"
fast_path = partial(peers.ours, "auto", precision="auto")


def trace(method: Method, settings: Iterable[float], longest: float) -> dict[float, Outcome]:
    """Tighten the setting until the error is past the last target, or a run is too long."""
    points = {}
    for setting in settings:
        seconds, error = method(setting)
        if error < 0.1:
            points[setting] = (seconds, error)
        if error < TARGETS[-1] or (seconds > longest and len(points) > 2):
            break
    return points


def measure_all() -> Curves:
    steps = 0.5 * 0.75 ** np.arange(30)
    tolerances = 10.0 ** -np.arange(4, 17)
    coarse = (1e-1, 1e-2, 1e-4, 1e-7, 1e-10, 1e-13)
    methods: dict[str, tuple[Method, Iterable[float], float]] = {
        OURS + name: (partial(peers.ours, name), steps, 0.4) for name in SCHEMES
    }
    methods |= {
        OURS + "auto": (partial(peers.ours, "auto"), 10.0 ** -np.arange(2, 14), 0.4),
        FAST: (fast_path, 10.0 ** -np.arange(2, 7), 0.4),
        "vectorized loop": (partial(peers.compiled, "loop-double"), steps, 2),
        "vectorized loop in floats": (partial(peers.compiled, "loop-float"), steps[:8], 2),
        "odeint RK78": (partial(peers.compiled, "rk78"), tolerances, 5),
        "odeint RK78, fixed step": (partial(peers.compiled, "rk78-fixed"), steps, 5),
        "odeint DOPRI5": (partial(peers.compiled, "dopri5"), tolerances, 2),
        "SciPy DOP853": (peers.scipy_dop853, (*tolerances[2:7], 1e-12, 1e-14), 20),
        "heyoka": (partial(peers.heyoka_taylor, 1), coarse, 30),
        "heyoka, batch of 8": (partial(peers.heyoka_taylor, 8), coarse, 30),
        "Numba ABC6SS loop": (peers.numba_abc6ss, 0.45 * 0.6 ** np.arange(8), 10),
    }
    points = {}
    for name, arguments in methods.items():
        print(name, file=sys.stderr, flush=True)
        points[name] = trace(*arguments)
    # Noise only adds time, and comes in spells, so short runs are repeated in later passes.
    for _ in range(2):
        for name, (method, _settings, _longest) in methods.items():
            for setting, (seconds, error) in points[name].items():
                if seconds < 1.5:
                    points[name][setting] = (min(seconds, method(setting)[0]), error)
    return {name: list(curve.values()) for name, curve in points.items()}


def seconds_at(curve: list[Outcome], target: float) -> float:
    """The least time that meets the target, interpolated; infinite if no setting does."""
    times = [seconds for seconds, error in curve if error <= target]
    for (slower, smaller), (faster, larger) in zip(curve[1:], curve, strict=False):
        if smaller <= target < larger:
            line = np.log([smaller, larger]), np.log([slower, faster])
            times.append(float(np.exp(np.interp(np.log(target), *line))))
    return min(times, default=np.inf)


def print_table(curves: Curves) -> None:
    print("Milliseconds to t = 1000 and, for peers, their ratio to the default scheme")
    print("| method | " + " | ".join(f"{target:.0e}" for target in TARGETS) + " |")
    default = [seconds_at(curves[OURS + "AEO6BM"], target) for target in TARGETS]
    for name, curve in curves.items():
        cells = []
        for target, own in zip(TARGETS, default, strict=True):
            seconds = seconds_at(curve, target)
            ratio = "" if name.startswith(OURS) else f" ({seconds / own:.1f}x)"
            cells.append(f"{1000 * seconds:.0f}{ratio}" if np.isfinite(seconds) else "")
        print(f"| {name} | " + " | ".join(cells) + " |")


def compare_long_run(target: float) -> None:
    """A Runge-Kutta method's energy error grows with time, so its step must shrink."""
    print(f"Seconds to t = 1e5 at a relative energy error of {target:.0e}")
    loose = target > 1e-5
    rungs = np.arange(8)
    steps = (0.5 if loose else 0.3) * 0.85**rungs
    methods: dict[str, tuple[Callable[[float, float], Outcome], Iterable[float]]] = {
        OURS + "auto": (partial(peers.ours, "auto"), 10 * target * 0.4**rungs),
        OURS + "AEO6BM": (partial(peers.ours, "AEO6BM"), steps),
        "odeint RK78, fixed step": (
            partial(peers.compiled, "rk78-fixed"),
            (0.3 if loose else 0.135) * 0.88**rungs,
        ),
    }
    if loose:
        methods[FAST] = (fast_path, 10 * target * 0.4**rungs)
        methods["vectorized loop"] = (partial(peers.compiled, "loop-double"), steps)
        methods["vectorized loop in floats"] = (partial(peers.compiled, "loop-float"), steps)
    for name, (method, settings) in methods.items():
        curve = []
        for setting in settings:
            curve.append(method(setting, 1e5))
            if curve[-1][1] <= target:
                break
        points = ", ".join(f"{error:.1e} in {seconds:.1f} s" for seconds, error in curve)
        print(f"| {name} | {seconds_at(curve, target):.2f} | {points} |", flush=True)


def draw(curves: Curves, file: Path) -> None:
    figure, axes = plt.subplots(figsize=(8, 4.6), layout="constrained")
    markers = iter("<>s^vDP*Xh")
    for name, curve in curves.items():
        # Leave out the settings that another beats in both time and error.
        front = [(s, e) for s, e in curve if not any(t < s and f < e for t, f in curve)]
        seconds, errors = np.transpose(front)
        if not name.startswith(OURS):
            axes.loglog(
                errors, seconds, "--", marker=next(markers), ms=4, lw=0.8, color="0.4", label=name
            )
        else:
            axes.loglog(errors, seconds, "o-", ms=3, lw=1.5, label=name)
    axes.set(
        xlim=(2e-3, 5e-13),
        xlabel="largest relative energy error",
        ylabel="seconds to $t$ = 1000, one core",
    )
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    figure.savefig(file, dpi=110)


def main() -> None:
    warnings.simplefilter("ignore")  # long steps are tried on purpose
    directory = Path("results")
    directory.mkdir(exist_ok=True)
    curves = measure_all()
    (directory / "work_precision.json").write_text(json.dumps(curves))
    print_table(curves)
    draw(curves, directory / "work_precision.png")
    compare_long_run(1e-3)
    compare_long_run(1e-6)


if __name__ == "__main__":
    main()
