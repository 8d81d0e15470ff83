"""What users would otherwise integrate the paper case with, each set up to do its best.

A method takes one setting and returns (seconds for one realization, largest relative energy error).
Set-up, compilation and the sampling of the energy are left out of the time.
"""

import ctypes
import math
import platform
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import heyoka
import numba
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853

import ddnls

Array = NDArray[np.float64]
Outcome = tuple[float, float]

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = ROOT / "build/bin/ddnls-peers"
PAPER_CASE = ROOT / "examples/paper_case.csv"
EPSILON, Q, P = np.ascontiguousarray(np.loadtxt(PAPER_CASE, delimiter=",", skiprows=1).T)
SITES = len(EPSILON)
BETA = 0.72
T_END = 1000
SAMPLES = 100


@contextmanager
def flush_to_zero() -> Iterator[None]:
    """Spare a peer the cost of subnormal tails. glibc's fenv_t ends in the MXCSR register."""
    libm = ctypes.CDLL("libm.so.6")
    before, flushing = (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    for environment in (before, flushing):
        libm.fegetenv(environment)
    if platform.machine() == "x86_64":
        flushing[7] |= 0x8040
    libm.fesetenv(flushing)
    try:
        yield
    finally:
        libm.fesetenv(before)


def energy(q: Array, p: Array) -> float:
    weight = (q * q + p * p) / 2
    return float(weight @ (EPSILON + BETA / 2 * weight) - q[1:] @ q[:-1] - p[1:] @ p[:-1])


def sample(
    advance_to: Callable[[float], object], t_end: float, samples: int = SAMPLES
) -> Iterator[float]:
    """Pause at each sample time, and give the CPU seconds so far, without the pauses."""
    seconds = 0.0
    for t in np.linspace(0, t_end, samples + 1)[1:]:
        start = time.process_time()
        advance_to(float(t))
        seconds += time.process_time() - start
        yield seconds


def measure(
    advance_to: Callable[[float], object],
    state: Callable[[], tuple[Array, Array]],
    t_end: float = T_END,
) -> Outcome:
    points = [(s, abs(energy(*state()) / energy(Q, P) - 1)) for s in sample(advance_to, t_end)]
    seconds, error = np.max(points, axis=0)
    return float(seconds), float(error)


def ours(scheme: str, setting: float, t_end: float = T_END, precision: str = "double") -> Outcome:
    """The setting is the tolerance of "auto", and the step of any other scheme."""
    step: dict[str, Any] = {"tolerance" if scheme == "auto" else "tau": setting}
    step["precision"] = precision
    simulation = ddnls.Simulation(
        initial=PAPER_CASE, scheme=scheme, backend="cpu", threads=1, quiet=True, **step
    )

    def state() -> tuple[Array, Array]:
        now = simulation.state
        return now.q[0], now.p[0]

    return measure(simulation.advance_to, state, t_end)


def compiled(method: str, setting: float, t_end: float = T_END) -> Outcome:
    arguments = [PROGRAM, PAPER_CASE, method, setting, t_end, SAMPLES]
    seconds, error = subprocess.check_output(list(map(str, arguments)), text=True).split()
    return float(seconds), float(error)


def _rates(x: Array, epsilon: Array) -> Array:
    n = len(epsilon)
    rate = np.empty_like(x)
    for i in range(n):
        frequency = epsilon[i] + BETA / 2 * (x[i] ** 2 + x[n + i] ** 2)
        rate[i] = frequency * x[n + i]
        rate[n + i] = -frequency * x[i]
    for i in range(n - 1):
        rate[i] -= x[n + i + 1]
        rate[n + i] += x[i + 1]
    for i in range(1, n):
        rate[i] -= x[n + i - 1]
        rate[n + i] += x[i - 1]
    return rate


def _splitting_steps(
    q: Array, p: Array, epsilon: Array, parts: Array, times: Array, steps: int
) -> None:
    """q and p have a zero beyond each end. The closing A is merged into the next step's first."""
    last = len(parts) - 1
    for step in range(steps):
        for k in range(last + 1 if step == steps - 1 else last):
            h = times[k] + (times[last] if k == 0 and step > 0 else 0)
            if parts[k] == 0:
                for i in range(1, len(q) - 1):
                    angle = (epsilon[i - 1] + BETA / 2 * (q[i] ** 2 + p[i] ** 2)) * h
                    cosine, sine = math.cos(angle), math.sin(angle)
                    q[i], p[i] = q[i] * cosine + p[i] * sine, p[i] * cosine - q[i] * sine
            elif parts[k] == 1:
                for i in range(len(q) - 2):
                    q[i + 1] -= h * (p[i] + p[i + 2])
            else:
                for i in range(len(q) - 2):
                    p[i + 1] += h * (q[i] + q[i + 2])


rates = numba.njit(_rates, fastmath=True)
splitting_steps = numba.njit(_splitting_steps, fastmath=True)


def dop853(
    equations: Callable[[float, Array], Array], start: Array, tolerance: float
) -> tuple[Any, Callable[[float], None]]:
    """Return SciPy's solver and its advance_to, which cuts no step short for a sample."""
    solver = DOP853(equations, 0, start, np.inf, rtol=max(tolerance, 3e-14), atol=tolerance)

    def advance_to(t: float) -> None:
        while solver.t < t:
            solver.step()

    return solver, advance_to


def scipy_dop853(tolerance: float) -> Outcome:
    """With the right-hand side compiled by Numba."""
    solver, advance_to = dop853(lambda _, x: rates(x, EPSILON), np.concatenate([Q, P]), tolerance)
    with flush_to_zero():
        return measure(advance_to, lambda: (solver.y[:SITES], solver.y[SITES:]))


def numba_abc6ss(tau: float) -> Outcome:
    flows = ddnls.schemes()["ABC6SS"].flows
    parts = np.array(["ABC".index(part) for part, _ in flows], dtype=float)
    times = tau * np.array([coefficient for _, coefficient in flows])
    q, p = np.pad(Q, 1), np.pad(P, 1)
    steps = round(T_END / SAMPLES / tau)
    splitting_steps(q, p, EPSILON, parts, times, 0)
    with flush_to_zero():
        seconds, error = measure(
            lambda _: splitting_steps(q, p, EPSILON, parts, times, steps),
            lambda: (q[1:-1], p[1:-1]),
        )
    return seconds * T_END / (SAMPLES * steps * tau), error


def _heyoka_system() -> list[Any]:
    q = [0.0, *heyoka.make_vars(*(f"q{i}" for i in range(SITES))), 0.0]
    p = [0.0, *heyoka.make_vars(*(f"p{i}" for i in range(SITES))), 0.0]
    inner = range(1, SITES + 1)
    frequency = {i: float(EPSILON[i - 1]) + BETA / 2 * (q[i] ** 2 + p[i] ** 2) for i in inner}
    return [(q[i], frequency[i] * p[i] - (p[i - 1] + p[i + 1])) for i in inner] + [
        (p[i], (q[i - 1] + q[i + 1]) - frequency[i] * q[i]) for i in inner
    ]


def heyoka_taylor(batch: int, tolerance: float) -> Outcome:
    """In compact mode. A batch holds copies of the case, and its time is divided among them."""
    start = np.concatenate([Q, P])
    settings = {"tol": tolerance, "compact_mode": True, "fast_math": True}
    if batch == 1:
        solver = heyoka.taylor_adaptive(_heyoka_system(), start, **settings)
    else:
        copies = np.repeat(start[:, None], batch, axis=1)
        solver = heyoka.taylor_adaptive_batch(
            _heyoka_system(), copies, force_avx512=True, **settings
        )

    def state() -> tuple[Array, Array]:
        x = solver.state.reshape(2 * SITES, batch)[:, 0]
        return x[:SITES], x[SITES:]

    with flush_to_zero():
        seconds, error = measure(solver.propagate_until, state)
    return seconds / batch, error
