"""Does `--scheme auto` keep its tolerance? Follow many kinds of state, and report the worst errors.

    build/venv/bin/python benchmarks/auto_accuracy.py
    build/venv/bin/python benchmarks/auto_accuracy.py --lattices --t-end 1e4
    build/venv/bin/python benchmarks/auto_accuracy.py --precision auto --tolerances 1e-5 1e-4 1e-3

It fails unless nine in ten realizations stay within the tolerance, all within twice it, and every
norm error below it. With another precision, it takes nineteen in twenty and 1.5 times, in the
energy and the norm alike. On two cores it takes up to half an hour.
"""

import argparse
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

import ddnls

Keywords = dict[str, Any]


def ring(sites: int, density: float, count: int) -> Keywords:
    lattice = {"sites": sites, "packet_width": sites, "boundary": "periodic"}
    return lattice | {"beta": 1, "density": density, "realizations": count}


def plane_waves(seed: int) -> Keywords:
    """Unstable waves of density 1 on a clean ring, with a little noise."""
    noise = np.random.default_rng(seed).normal(scale=0.005, size=(4, 32))
    psi = (1 + noise) * np.exp(2j * np.pi * np.outer([16, 16, 14, 10], np.arange(32)) / 32)
    return {"epsilon": np.zeros(32), "psi": psi, "boundary": "periodic", "beta": 1}


def cases(seed: int) -> dict[str, Keywords]:
    return {
        "packet, beta = 0.72": {"realizations": 4},
        "packet, beta = 0.04": {"beta": 0.04, "realizations": 3},
        "one site, beta = 1": {"beta": 1, "packet_width": 1, "realizations": 3},
        "one site, beta = 4.5": {"beta": 4.5, "packet_width": 1, "realizations": 3},
        "packet, W = 0": {"disorder": 0, "sites": 500, "realizations": 2},
        "packet, W = 15": {"disorder": 15, "realizations": 3},
        "ring, density 0.1": ring(64, 0.1, 4),
        "ring, density 1": ring(64, 1, 4),
        "ring, density 3": ring(48, 3, 4),
        "odd ring, density 0.3": ring(33, 0.3, 2),
        "plane waves": plane_waves(seed),
        "short ring, ten times as long": ring(16, 1, 2),
    }


def other_lattices() -> dict[str, Keywords]:
    """Boxes, bonds and powers. They cost more, so they are followed for a shorter time."""
    torus: Keywords = {"boundary": "periodic", "beta": 1, "realizations": 2}
    packet: Keywords = {"realizations": 2}
    return {
        "packet in a plane": packet | {"shape": (48, 48), "disorder": 10, "packet_width": 3},
        "plane, density 0.3": torus | {"shape": (12, 16), "density": 0.3},
        "plane with bonds": torus | {"shape": (12, 16), "hopping_disorder": 1, "density": 0.3},
        "cube, density 1": torus | {"shape": (4, 4, 8)},
        "packet with bonds": packet | {"hopping_disorder": 1},
        "packet, power 1": packet | {"power": 1},
        "packet, power 4": packet | {"power": 4, "beta": 0.1},
        "ring, power 1.5": ring(32, 0.5, 2) | {"power": 1.5},
        "ring, power 3": ring(32, 0.5, 2) | {"power": 3},
    }


@dataclass(frozen=True)
class Outcome:
    """The largest errors of each realization, in units of the tolerance."""

    energy: list[float]
    norm: list[float]
    remark: str


def follow(keywords: Keywords) -> Outcome:
    warnings.simplefilter("ignore")  # a clean chain is meant to reach its ends
    result = ddnls.run(
        **keywords, scheme="auto", samples_per_decade=30, backend="cpu", threads=1, quiet=True
    )
    energy, norm = (
        result[name].max(axis=1) / keywords["tolerance"]
        for name in ("scaled_energy_error", "norm_error")
    )
    last = result.gears[np.append(result.gears["step"][1:] == 0, True)]
    gears = ", ".join(f"{gear['scheme']} {gear['tau']:.3f}" for gear in last)
    if keywords["precision"] != "double":
        gears += f"; {np.count_nonzero(last['precision'] == 'single')} in single"
    return Outcome(list(energy), list(norm), f"{result.elapsed[-1]:.1f} s; at the end {gears}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--t-end", type=float, default=1e6)
    parser.add_argument("--tolerances", type=float, nargs="+", default=[1e-8, 1e-6, 1e-4])
    parser.add_argument("--seed", type=int, default=2016)
    parser.add_argument("--precision", choices=["double", "auto"], default="double")
    parser.add_argument("--only", default="", help="the cases whose names have this in them")
    parser.add_argument("--lattices", action="store_true", help=other_lattices.__doc__)
    arguments = parser.parse_args()

    runs = {}
    for number, tolerance in enumerate(arguments.tolerances):
        seed = arguments.seed + number
        for name, keywords in (other_lattices() if arguments.lattices else cases(seed)).items():
            t_end = arguments.t_end * (10 if "ten times" in name else 1)
            if arguments.only in name:
                settings = {"tolerance": tolerance, "t_end": t_end, "seed": seed}
                settings["precision"] = arguments.precision
                runs[f"{tolerance:.0e} {name}"] = keywords | settings

    energy, norm = [], []
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for name, outcome in zip(runs, pool.map(follow, runs.values()), strict=True):
            errors = " ".join(f"{error:.2f}" for error in outcome.energy)
            print(
                f"{name:36}{errors:20} norm {max(outcome.norm):.2f}  {outcome.remark}", flush=True
            )
            energy += outcome.energy
            norm += outcome.norm
    worst = np.maximum(energy, norm)
    within = np.count_nonzero(worst <= 1)
    print(
        f"{within} of {len(energy)} within the tolerance; energy errors: median "
        f"{np.median(energy):.2f}, largest {np.max(energy):.2f}; "
        f"largest norm error {np.max(norm):.2f}"
    )
    share, most, most_norm = (0.9, 2, 1) if arguments.precision == "double" else (0.95, 1.5, 1.5)
    sys.exit(not (within >= share * len(worst) and worst.max() <= most and max(norm) < most_norm))


if __name__ == "__main__":
    main()
