"""What does single precision cost in accuracy?

    build/venv/bin/python benchmarks/single_precision.py [growth] [noise] [agreement]

On two cores it takes about a quarter of an hour.
"""

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np

import ddnls

Keywords = dict[str, Any]


run = partial(ddnls.run, backend="cpu", quiet=True)


def growth() -> None:
    """Errors over the root of time, by decade. A drift would show in the mean of the norm's."""
    ring: Keywords = {"sites": 64, "packet_width": 64, "boundary": "periodic", "density": 0.1}
    packet: Keywords = {"sites": 600, "realizations": 16, "t_end": 1e5}
    fixed: Keywords = {"scheme": "LN2P", "tau": 0.2, "precision": "single"}
    cases: dict[str, Keywords] = {
        "LN2P, ring of 64": ring | {"beta": 0.4, "realizations": 16, "t_end": 1e8},
        "AEO6BM, ring of 64": ring | {"realizations": 32, "t_end": 1e5, "scheme": "AEO6BM"},
        "LN2P, packet at beta = 0.04": packet | {"beta": 0.04},
        "LN2P, packet at beta = 0.72": packet | {"tau": 0.1},
    }
    for name, keywords in cases.items():
        result = run(**fixed | keywords)
        changes = result["norm"] / result["norm"][:, :1] - 1
        print(name)
        for t in 10.0 ** np.arange(3, round(np.log10(keywords["t_end"])) + 1):
            at = np.abs(result.time - t).argmin()
            norm, energy = changes[:, at], result["scaled_energy_error"][:, at]
            norm, energy = norm / np.sqrt(t), energy / np.sqrt(t)
            print(
                f"  t = {t:.0e}: norm {np.sqrt(np.mean(norm**2)):.1e}, with the mean "
                f"{norm.mean():+.1e} +- {norm.std(ddof=1) / np.sqrt(len(norm)):.1e}; "
                f"energy {np.sqrt(np.mean(energy**2)):.1e}",
                flush=True,
            )


def noise() -> None:
    """The norm that leaks from one mode of a linear chain into the others."""
    epsilon = np.random.default_rng(1).uniform(-2, 2, 64)
    modes = np.linalg.eigh(np.diag(epsilon) - np.eye(64, k=1) - np.eye(64, k=-1))[1].T
    for t in (1e4, 1e5, 1e6):
        keywords: Keywords = {"beta": 0, "scheme": "LN2P", "tau": 0.2, "t_end": t}
        psi = run(epsilon=epsilon, psi=modes, **keywords, precision="single").state.psi
        leaked = np.abs(psi @ modes.T) ** 2 * (1 - np.eye(64)) / t
        print(
            f"t = {t:.0e}: over t, up to {leaked.max():.1e} into one mode, "
            f"and on average {leaked.sum(axis=1).mean():.1e} into all"
        )


def agreement() -> None:
    """The fast path at 1e-3 less double precision at 1e-6, on the same disorder, at t = 1e5."""
    study: Keywords = {"scheme": "auto", "realizations": 128, "t_end": 1e5, "lyapunov": True}
    for name, beta in (("weak chaos", 0.04), ("strong chaos", 0.72)):
        exact = run(**study, beta=beta, seed=77, tolerance=1e-6)
        fast = run(**study, beta=beta, seed=77, tolerance=1e-3, precision="auto")
        for column in ("m2", "participation", "lyapunov"):
            one, other = exact[column][:, -1], fast[column][:, -1]
            if column != "lyapunov":
                one, other = np.log10(one), np.log10(other)
            error = (other - one).std(ddof=1) / np.sqrt(len(one))
            print(
                f"{name}, {column}: {one.mean():.4g} in double; "
                f"the difference is {(other - one).mean():+.2g} +- {error:.2g}",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"growth": growth, "noise": noise, "agreement": agreement}
    for part in sys.argv[1:] or parts:
        parts[part]()
