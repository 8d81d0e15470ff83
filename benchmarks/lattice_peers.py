"""Time at equal error on a kagome plane and a long-range chain, for ddnls and its peers.

    build/venv/bin/pip install -r benchmarks/requirements.txt
    OMP_NUM_THREADS=1 build/venv/bin/python benchmarks/lattice_peers.py [kagome] [long-range]

It takes about five minutes. Every method starts from the same numbers, and only hands its samples
over; their errors are all found here. Each run is logged on standard error.
"""

import itertools
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse
from quspin.tools.evolution import evolve
from scipy.integrate import solve_ivp

import ddnls
import peers
from peers import BETA, Array
from work_precision import FAST, OURS, seconds_at

TARGETS = (1e-3, 1e-6)
LONGEST = 12  # seconds, past which a run is given up
Sample = tuple[float, float, Array]  # seconds so far, t, and x[site, realization, q or p], flat


class Method(NamedTuple):
    samples: Callable[[float], Iterator[Sample]]  # for a setting: a step or a tolerance
    loosest: float
    order: float  # the error goes as this power of the setting
    targets: tuple[float, ...] = TARGETS


class Run(NamedTuple):
    seconds: float
    error: float  # the largest scaled energy error of any sample and realization
    distance: float  # of the first sample from a tight reference; relative, and the largest too
    set_up: float


def _rate(q: float, p: float, h_q: float, h_p: float, epsilon: float) -> tuple[float, float]:
    frequency = epsilon + BETA / 2 * (q * q + p * p)
    return frequency * p + h_p, -frequency * q - h_q


def _sparse_rates(x: Array, epsilon: Array, starts: Array, columns: Array, values: Array) -> Array:
    rate, pairs = np.empty((len(epsilon), 2)), x.reshape(-1, 2)
    for i in range(len(epsilon)):
        q = p = 0.0
        for k in range(starts[i], starts[i + 1]):
            q += values[k] * pairs[columns[k], 0]
            p += values[k] * pairs[columns[k], 1]
        rate[i, 0], rate[i, 1] = site_rate(x[2 * i], x[2 * i + 1], q, p, epsilon[i])
    return rate.ravel()


def _add_on_site(x: Array, epsilon: Array, rate: Array) -> Array:
    for i in range(len(epsilon)):
        q, p = 2 * i, 2 * i + 1
        rate[q], rate[p] = site_rate(x[q], x[p], rate[q], rate[p], epsilon[i])
    return rate


site_rate, sparse_rates, add_on_site = (
    numba.njit(f, fastmath=True) for f in (_rate, _sparse_rates, _add_on_site)
)


def flat(*arrays: Array) -> Array:
    """From ddnls's [realization, ...] to [site, realization, array]."""
    return np.stack([a.reshape(len(a), -1).T for a in arrays], axis=-1).ravel()


class Case:
    """A lattice, with the disorder and the packets that ddnls draws for it."""

    def __init__(self, t_end: float, samples: int, **options: Any) -> None:  # noqa: ANN401
        self.t_end, self.samples = t_end, samples
        options |= {"disorder": 4, "beta": BETA, "backend": "cpu", "threads": 1, "quiet": True}
        self.options = options
        result = ddnls.run(steps=0, scheme="ABC2", tau=0.1, **options)
        state = result.state
        self.epsilon, self.start = flat(state.epsilon), flat(state.q, state.p)
        self.shape = (state.q[0].size, len(state.q), 2)
        whole = result.matrix(0)
        self.matrix = h = scipy.sparse.csr_array(whole - scipy.sparse.diags_array(whole.diagonal()))
        self.rows = h.indptr.astype(np.uint32), h.indices.astype(np.uint32), h.data
        self.full = h.toarray() if len(state.q) > 1 else None
        self.reference = self.follow(self.start, t_end / samples)

    def rates(self, _t: float, x: Array) -> Array:
        """One realization takes a product in compressed rows, and several take one real GEMM."""
        if self.full is None:
            return np.asarray(sparse_rates(x, self.epsilon, *self.rows))
        product = self.full @ x.reshape(len(self.full), -1)
        return np.asarray(add_on_site(x, self.epsilon, product.ravel()))

    def follow(self, x: Array, span: float) -> Array:
        solution = solve_ivp(self.rates, (0, span), x, "DOP853", rtol=1e-13, atol=1e-13)
        return np.array(solution.y[:, -1])

    def sum_each(self, x: Array) -> Array:
        return np.asarray(x.reshape(self.shape[0], self.shape[1], -1).sum(axis=(0, 2)))

    def energy(self, x: Array) -> Array:
        weight = (x[::2] ** 2 + x[1::2] ** 2) / 2
        product = (self.matrix if self.full is None else self.full) @ x.reshape(self.shape[0], -1)
        on_site = weight * (self.epsilon + BETA / 2 * weight)
        return self.sum_each(on_site) + self.sum_each(x * product.ravel()) / 2

    def measure(self, samples: Iterator[Sample]) -> Run:
        """A method may give a first sample at t = 0, with the time of its set-up."""
        initial, norm = self.energy(self.start), self.sum_each(self.start**2) / 2
        errors, set_up, distance = [], 0.0, np.nan
        for seconds, t, x in samples:
            if t == 0:
                set_up = seconds
                continue
            errors.append(abs(self.energy(x) - initial) / np.maximum(abs(initial), norm))
            if seconds * self.t_end / t > LONGEST and seconds > LONGEST / 4:
                return Run(np.inf, np.nan, np.nan, set_up)
            if len(errors) == 1:
                exact = self.follow(self.reference, t - self.t_end / self.samples)
                distance = np.sqrt(self.sum_each((x - exact) ** 2) / (2 * norm)).max()
        return Run(seconds * self.t_end / t, float(np.max(errors)), float(distance), set_up)

    def ours(self, keyword: str, setting: float, **options: Any) -> Iterator[Sample]:  # noqa: ANN401
        options[keyword] = setting
        start = time.process_time()
        simulation = ddnls.Simulation(**self.options, **options)
        yield time.process_time() - start, 0, self.start
        for seconds in peers.sample(simulation.advance_to, self.t_end, self.samples):
            state = simulation.state
            yield seconds, simulation.time, flat(state.q, state.p)

    def odeint(self, method: str, setting: float) -> Iterator[Sample]:
        with tempfile.TemporaryDirectory() as folder:
            table = np.column_stack([self.epsilon, self.start.reshape(-1, 2)])
            state, matrix = f"{folder}/state.csv", f"{folder}/matrix.mtx"
            np.savetxt(state, table, delimiter=",", header="epsilon,q,p", comments="")
            scipy.io.mmwrite(matrix, self.matrix)
            arguments = [peers.PROGRAM, state, method, setting, self.t_end, self.samples, matrix]
            output = subprocess.check_output(list(map(str, arguments)))
        for record in np.frombuffer(output).reshape(self.samples, -1):
            yield record[0], record[1], record[2:]

    def scipy(self, tolerance: float) -> Iterator[Sample]:
        solver, advance_to = peers.dop853(self.rates, self.start, tolerance)
        with peers.flush_to_zero():
            for seconds in peers.sample(advance_to, self.t_end, self.samples):
                yield seconds, solver.t, solver.y

    def quspin(self, tolerance: float) -> Iterator[Sample]:
        """Its evolve, which runs Hairer's compiled DOP853, on the same right-hand side."""
        times = np.linspace(0, self.t_end, self.samples + 1)[1:]
        settings = {"real": True, "iterate": True, "rtol": tolerance, "atol": tolerance}
        states = evolve(self.start, 0, times, self.rates, **settings)
        reached: dict[str, Any] = {}

        def advance_to(t: float) -> None:
            reached.update(t=t, x=next(states))

        with peers.flush_to_zero():
            for seconds in peers.sample(advance_to, self.t_end, self.samples):
                yield seconds, reached["t"], reached["x"]


CASES = {
    "kagome": partial(Case, 1000, 100, lattice="kagome", shape=(32, 32)),
    "long-range": partial(
        Case,
        30,
        3,
        matrix=scipy.linalg.toeplitz([0, *-(np.arange(1.0, 512) ** -2)]),
        realizations=32,
    ),
}


def methods_for(case: Case) -> dict[str, Method]:
    """odeint's adaptive RK78 and its DOPRI5 are slower on both lattices, as is our ABA864."""
    auto, fixed = partial(case.ours, "tolerance", scheme="auto"), partial(case.ours, "tau")
    loose = TARGETS[:1]
    methods = {OURS + "auto": Method(auto, 1e-2, 1)}
    if case.full is None:
        methods |= {
            FAST: Method(partial(auto, precision="auto"), 1e-2, 1, loose),
            OURS + "LN2P, single": Method(
                partial(fixed, scheme="LN2P", precision="single"), 0.24, 3, loose
            ),
            OURS + "LN4P": Method(partial(fixed, scheme="LN4P"), 0.24, 4),
            OURS + "ABC6BM": Method(partial(fixed, scheme="ABC6BM"), 0.45, 7),
        }
    else:
        methods |= {
            OURS + "BM4": Method(partial(fixed, scheme="BM4"), 0.45, 6, loose),
            OURS + "BM6": Method(partial(fixed, scheme="BM6"), 0.55, 6),
        }
    step = 0.17 if case.full is None else 0.25
    return methods | {
        "odeint RK78": Method(partial(case.odeint, "rk78-fixed"), step, 9),
        "odeint RK78, floats": Method(partial(case.odeint, "rk78-float"), step, 9, loose),
        "SciPy DOP853": Method(case.scipy, 3e-6, 1),
        "QuSpin": Method(case.quspin, 3e-6, 1),
    }


def trace(run: Callable[[float], Run], method: Method) -> dict[float, Run]:
    """Find a setting close to each side of each target, from the loosest to the tightest."""
    setting = method.loosest
    runs = {setting: run(setting)}
    for target in method.targets:
        for _ in range(4):
            errors = [r.error for r in runs.values()]
            above = any(target < error < 10 * target for error in errors)
            below = any(target / 10 < error <= target for error in errors)
            if (above and below) or errors[0] <= target or np.isnan(errors[-1]):
                break
            aim = 2 * target if below else target / 2
            setting = min(setting * (aim / errors[-1]) ** (1 / method.order), method.loosest)
            runs[setting] = run(setting)
    return dict(sorted(runs.items(), reverse=True))


def compare(title: str, case: Case) -> None:
    def run(name: str, setting: float) -> Run:
        result = case.measure(methods[name].samples(setting))
        print(f"{name} at {setting:.3g}:", *(f"{x:.3g}" for x in result), file=sys.stderr)
        return result

    def seconds(name: str, target: float) -> float:
        return seconds_at([(r.seconds, r.error) for r in runs[name].values()], target)

    def quickest(ours: bool, target: float) -> str:
        side = [name for name in methods if name.startswith(OURS) == ours]
        return min(side, key=partial(seconds, target=target))

    methods = methods_for(case)
    runs = {name: trace(partial(run, name), method) for name, method in methods.items()}
    # Noise only adds time, so the runs that decide each ratio are repeated, in turns.
    for _, target, ours in itertools.product(range(2), TARGETS, (True, False)):
        curve = runs[name := quickest(ours, target)]
        met = [setting for setting, r in curve.items() if r.error <= target]
        missed = [setting for setting, r in curve.items() if r.error > target]
        for setting in met[:1] + missed[-1:]:
            curve[setting] = min(curve[setting], run(name, setting))

    print(f"{title}: seconds to t = {case.t_end} (state's error at t = 10; seconds of our set-up)")
    print("| method | " + " | ".join(f"{target:.0e}" for target in TARGETS) + " |")
    for name, curve in runs.items():
        cells = []
        for target in TARGETS:
            r = next((r for r in curve.values() if r.error <= target), None)
            note = "" if r is None else f"{r.distance:.0e}" + f"; {r.set_up:.2f}" * (r.set_up > 0)
            cells.append(note and f"{seconds(name, target):.2f} ({note})")
        print(f"| {name} | " + " | ".join(cells) + " |")
    ratios = [seconds(quickest(False, t), t) / seconds(quickest(True, t), t) for t in TARGETS]
    print(
        "| best peer over our best | " + " | ".join(f"{x:.2f}" for x in ratios) + " |", flush=True
    )


def main() -> None:
    warnings.simplefilter("ignore")  # long steps are tried on purpose
    for title in sys.argv[1:] or CASES:
        compare(title, CASES[title]())


if __name__ == "__main__":
    main()
