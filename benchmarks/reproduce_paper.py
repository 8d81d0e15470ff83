"""Reproduce the three figures of Gerlach, Meichsner and Skokos (2016), and test their claims.

    build/venv/bin/python benchmarks/reproduce_paper.py

It takes about three minutes on one core, and writes results/paper_*.png.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import ddnls

CASE = np.loadtxt(Path(__file__).parents[1] / "examples/paper_case.csv", delimiter=",", skiprows=1)
TWO_PART = {"LF": 0.0025, "SABA2": 0.01, "S4": 0.05, "ABA864": 0.175, "S6": 0.25}
THREE_PART = {"ABC4Y": 0.05, "SS4": 0.05, "SS864": 0.125, "ABC6SS": 0.225}
SIZES = (22, 32, 50, 70, 100, 150, 220, 330, 500, 1000)
# The reference engine has the paper's plain loops and libm's sine.
VARIANTS: dict[str, dict[str, str]] = {
    "ABA864 dense, reference": {"scheme": "ABA864", "hopping": "dense", "backend": "reference"},
    "ABC6SS, reference": {"scheme": "ABC6SS", "backend": "reference"},
    "ABA864 dense": {"scheme": "ABA864", "hopping": "dense"},
    "ABA864 banded": {"scheme": "ABA864"},
    "ABC6SS": {"scheme": "ABC6SS"},
}


def run(sites: int, scheme: str, **options: Any) -> ddnls.Result:  # noqa: ANN401
    """Run the middle of the paper case, at the paper's step."""
    first = (len(CASE) - sites) // 2
    settings: dict[str, Any] = {"backend": "cpu", "threads": 1, "quiet": True} | options
    state = ddnls.State(*CASE[first : first + sites].T)
    return ddnls.run(initial=state, scheme=scheme, tau=(TWO_PART | THREE_PART)[scheme], **settings)


def pace(result: ddnls.Result) -> float:
    """Seconds for a unit of time, over the samples after t = 0."""
    return float((result.elapsed[-1] - result.elapsed[0]) / result.time[-1])


def compare_schemes(schemes: dict[str, float], t_end: float, file: Path) -> None:
    # The fastest of three passes, since noise only adds time.
    passes = [
        [run(len(CASE), s, t_end=t_end, samples_per_decade=20) for s in schemes] for _ in range(3)
    ]
    results = [min(tries, key=pace) for tries in zip(*passes, strict=True)]
    figure = ddnls.plot(*results, panels=["energy_error", "norm_error", "m2", "elapsed"])
    for scheme, result, line in zip(schemes, results, list(figure.axes[3].lines), strict=True):
        row = f"| {scheme} | {schemes[scheme]} | {np.median(result['energy_error'][0, -20:]):.1e} "
        row += f"| {result['energy_error'].max():.1e} | {result['norm_error'].max():.0e} "
        row += f"| {1000 * pace(result):.3g} |"
        if scheme in TWO_PART:
            # The dense product would take hours to get as far, so it runs for a few seconds.
            dense = run(len(CASE), scheme, hopping="dense", t_end=t_end, wall_time=5)
            seconds = dense.elapsed[1:] - dense.elapsed[0]
            figure.axes[3].plot(dense.time[1:], seconds, ":", color=line.get_color(), linewidth=1)
            figure.axes[3].set_title("dotted: dense product", loc="right", fontsize=9)
            row += f" {1000 * pace(dense):.3g} |"
        print(row, flush=True)
    figure.savefig(file, dpi=100)


def crossover(slow: list[float], fast: list[float]) -> str:
    """Where the first of two series stops being the faster one."""
    ratios = np.log(np.divide(slow, fast))
    if (ratios > 0).all() or (ratios < 0).all():
        return f"none; the ratio is {np.exp(ratios.min()):.2g} to {np.exp(ratios.max()):.3g}"
    i = np.flatnonzero(ratios < 0)[-1]
    return f"N = {np.exp(np.interp(0, ratios[i : i + 2], np.log(SIZES[i : i + 2]))):.0f}"


def compare_sizes(t_end: float, file: Path) -> None:
    figure, (timing, accuracy) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    seconds = {}
    for name, options in VARIANTS.items():
        tries = [
            [run(n, **options, t_end=t_end, wall_time=1.2, samples_per_decade=30) for n in SIZES]
            for _ in range(2)
        ]
        seconds[name] = [t_end * min(map(pace, results)) for results in zip(*tries, strict=True)]
        timing.loglog(SIZES, seconds[name], "o-", ms=3, label=name)
        fitted = [i for i, n in enumerate(SIZES) if 100 <= n <= 500]
        slope = np.polyfit(np.log(SIZES)[fitted], np.log(seconds[name])[fitted], 1)[0]
        line = f"{name}: slope {slope:.2f} from N = 100 to 500"
        if name in ("ABA864 banded", "ABC6SS"):  # the others follow the same maps
            errors = [
                np.average(r["energy_error"][0, 1:], weights=np.diff(r.time)) for r in tries[0]
            ]
            accuracy.loglog(SIZES, errors, "o-", ms=3, color=timing.lines[-1].get_color())
            line += f"; mean energy error {min(errors):.1e} to {max(errors):.1e}"
        print(line, flush=True)
    for two_part, three_part in [
        ("ABA864 dense, reference", "ABC6SS, reference"),
        ("ABA864 dense", "ABC6SS"),
        ("ABA864 banded", "ABC6SS"),
    ]:
        found = crossover(seconds[two_part], seconds[three_part])
        print(f"crossover of {two_part} and {three_part}: {found}")
    timing.set(xlabel="$N$", ylabel=f"seconds to $t$ = {t_end:g}, from the pace")
    accuracy.set(xlabel="$N$", ylabel=r"$\langle E_r\rangle$", ylim=(1e-8, 1e-4))
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    figure.savefig(file, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--t-end", type=float, default=1e4)
    t_end = parser.parse_args().t_end
    directory = Path("results")
    directory.mkdir(exist_ok=True)
    warnings.filterwarnings("ignore", "by t =")  # packets reach the ends of the short chains

    print("| scheme | tau | late Er | largest Er | largest Sr | ms a unit of time | dense |")
    compare_schemes(TWO_PART, t_end, directory / "paper_two_part.png")
    compare_schemes(THREE_PART, t_end, directory / "paper_three_part.png")
    compare_sizes(t_end, directory / "paper_sizes.png")


if __name__ == "__main__":
    main()
