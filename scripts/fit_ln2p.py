"""Refit LN2P's shears and its processor, and print them as in host/schemes/ln2p.hpp.

    build/venv/bin/python scripts/fit_ln2p.py [STARTS]

The shears: for one eigenvalue x of tau L, Q P ... Q P is a 2 x 2 matrix, which should be a
rotation by x. At Chebyshev points up to theta, the fit minimizes its departure from a rotation,
which makes the norm drift, and a little of its phase error. It starts from the stored shears, and
from so many random ones. Some hundreds are needed to find as good a minimum.

The processor: the step samples the nonlinearity once, so a process of frequency x / tau gets the
weight (x / 2) / sin(x / 2) in place of 1. Flows N(-+c_k) at the times +-0.55 k undo the excess.

Released coefficients can never change: a better fit is a new scheme.
"""

import re
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
from fit_shears import Array, Complex, chebyshev_points, matrix_of, minimize

HEADER = Path(__file__).resolve().parents[1] / "host/schemes/ln2p.hpp"
PHASE_WEIGHT = 0.03
SPACING, KICKS = 0.55, 8


def stored_rows() -> list[tuple[float, Array]]:
    """Return theta and the shears, for each row of the kernel and then for the processor."""
    text = HEADER.read_text()
    rows = re.findall(r"\{([\d.]+),\s*\{([^}]*)\}\}", text.split("kernel_shears[]")[1])
    rows += re.findall(r"rough_theta = ([\d.]+);[^{]*\{([^}]*)\}", text)
    return [(float(theta), np.array(shears.split(","), float)) for theta, shears in rows]


def stored_processor() -> Array:
    kicks = re.findall(r"Part::N, (\S+?)\}", HEADER.read_text().split("processor[]")[1])
    return -np.array(kicks[KICKS:], float)


def residuals(shears: Complex, theta: float) -> Complex:
    x = chebyshev_points(theta)
    q, p = matrix_of(shears, x)
    phase = np.arctan((q[1] - p[0]) / (q[0] + p[1]))
    return np.concatenate([q[1] + p[0], q[0] - p[1], PHASE_WEIGHT * (phase - x)])


def misfit(shears: Array, theta: float) -> float:
    return float(np.sqrt(np.mean(np.abs(residuals(shears.astype(np.complex128), theta)) ** 2)))


def refit(theta: float, shears: Array) -> Array:
    return minimize(lambda free: residuals(free, theta), shears)


def processor() -> Array:
    """Return c_1 ... c_8, by weighted least squares."""
    x = np.linspace(0.01, 4.2, 400)
    weight = np.exp(-((x / 1.6) ** 2)) + 0.001
    basis = 2 * np.sin(SPACING * np.outer(x, np.arange(1, KICKS + 1)))
    excess = ((x / 2) / np.sin(x / 2) - 1) / x
    return np.asarray(np.linalg.lstsq(basis * weight[:, None], excess * weight)[0], float)


def main() -> None:
    starts = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    random = np.random.default_rng(1)
    for theta, stored in stored_rows():
        tries = [stored, *random.normal(2 / len(stored), 0.3, (starts, len(stored)))]
        fits = [refit(theta, shears) for shears in tries]
        best = fits[np.nanargmin([misfit(shears, theta) for shears in fits])]
        before, after = misfit(stored, theta), misfit(best, theta)
        print(f"// root mean square misfit: {before:.1e} as stored, {after:.1e} refitted")
        print(f"{{{theta}, {{{', '.join(map(repr, best.tolist()))}}}}},")

    kicks = processor().tolist()
    flows = [("L", -SPACING * KICKS)]
    for k in [*range(-KICKS, 0), *range(1, KICKS + 1)]:
        flows.append(("N", kicks[-k - 1] if k < 0 else -kicks[k - 1]))
        flows.append(("L", 2 * SPACING if k == -1 else SPACING))
    flows[-1] = ("L", -SPACING * KICKS - 0.5)
    print(
        f"// the processor is within {np.abs(kicks - stored_processor()).max():.0e} of the stored"
    )
    print(", ".join(f"{{Part::{part}, {time!r}}}" for part, time in flows))


if __name__ == "__main__":
    main()
