"""Refit the shears of LN4P's two L flows, and print them as rows of host/schemes/ln4p.hpp.

    build/venv/bin/python scripts/fit_shears.py

For one eigenvalue x of tau L, a palindrome Q P ... Q is a 2 x 2 matrix, which should be a rotation.
At Chebyshev points up to theta, the fit minimizes the phase error of both flows together, and each
one's departure from a rotation, which is what makes the norm drift. The problem has many local
minima, so it starts from the stored coefficients. Released ones can never change: a better fit is a
new scheme.
"""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]
HEADER = Path(__file__).resolve().parents[1] / "host/schemes/ln4p.hpp"
SHORT_DURATION = -0.05
NODES = 40
# An error in the share of the time that each flow takes matters only beside the nonlinearity.
SHARE_WEIGHT = 1e-3


def stored_rows() -> list[tuple[float, Array, Array]]:
    """Return theta, the long flow and the short flow of each row."""
    table = HEADER.read_text().split("kernel_shears[]")[1].split(";")[0]
    rows = re.findall(r"\{([\d.]+),\s*\d+,\s*\{([^}]*)\},\s*\{([^}]*)\}\}", table)
    return [
        (float(theta), np.array(long.split(","), float), np.array(short.split(","), float))
        for theta, long, short in rows
    ]


def palindrome(half: Complex) -> Complex:
    return np.concatenate([half, half[-2::-1]])


def chebyshev_points(theta: float) -> Array:
    return np.asarray(theta * np.cos(np.pi * (np.arange(NODES) + 0.5) / (2 * NODES)), float)


def matrix_of(shears: Complex, x: Array) -> tuple[Complex, Complex]:
    """Return its two rows, each [column, x]."""
    q, p = np.array([[1], [0]]) + 0j * x, np.array([[0], [1]]) + 0j * x
    for i, h in enumerate(shears):
        if i % 2 == 0:
            q = q + h * x * p
        else:
            p = p - h * x * q
    return q, p


def phase_and_departure(shears: Complex, x: Array) -> tuple[Complex, Complex]:
    q, p = matrix_of(shears, x)
    sine = (q[1] - p[0]) / 2
    return 2 * np.arctan(sine / (1 + q[0])), q[1] + p[0]


def residuals(long: Complex, short: Complex, theta: float) -> Complex:
    x = chebyshev_points(theta)
    (first, first_off), (second, second_off) = (phase_and_departure(f, x) for f in (long, short))
    share = SHARE_WEIGHT * (second - SHORT_DURATION * x)
    return np.concatenate([first + second - x, first_off, second_off, share])


def minimize(misfit: Callable[[Complex], Complex], start: Array) -> Array:
    """Levenberg and Marquardt's method, with derivatives by complex steps."""
    free = start.astype(np.complex128)
    damping = 1e-8
    for _ in range(300):
        steps = 1e-30j * np.eye(len(free))
        jacobian = np.transpose([misfit(free + step).imag * 1e30 for step in steps])
        system = np.vstack([jacobian, damping * np.eye(len(free))])
        wanted = np.concatenate([-misfit(free).real, np.zeros(len(free))])
        trial = free + np.linalg.lstsq(system, wanted)[0]
        if np.linalg.norm(misfit(trial)) < np.linalg.norm(misfit(free)):
            free, damping = trial, damping / 3
        else:
            damping = min(3 * damping, 1)
    return np.asarray(free.real, float)


def refit(theta: float, long: Array, short: Array) -> tuple[Array, Array]:
    cut = len(long) // 2 + 1

    def flows(free: Complex) -> tuple[Complex, Complex]:
        return palindrome(free[:cut]), palindrome(free[cut:])

    start = np.concatenate([long[:cut], short[: len(short) // 2 + 1]])
    best = minimize(lambda free: residuals(*flows(free), theta), start)
    new_long, new_short = flows(best.astype(np.complex128))
    return new_long.real, new_short.real


def main() -> None:
    for theta, long, short in stored_rows():
        fitted = refit(theta, long, short)
        before, after = (
            np.sqrt(np.mean(np.abs(residuals(a.astype(complex), b.astype(complex), theta)) ** 2))
            for a, b in ((long, short), fitted)
        )
        print(f"// root mean square misfit: {before:.1e} as stored, {after:.1e} refitted")
        lists = ", ".join("{" + ", ".join(map(repr, flow.tolist())) + "}" for flow in fitted)
        print(f"{{{theta}, {len(long)}, {lists}}},")


if __name__ == "__main__":
    main()
