"""Print the tables of host/arithmetic/rotation_tiers.hpp. Needs mpmath."""

from collections.abc import Callable

import mpmath as mp

# (largest angle, degree for tan(angle / 2), degree for sin(angle)); degrees are in angle^2.
TIERS = [("0.125", 4, 3), ("0.28", 5, 4), ("0.46", 6, 5), ("0.62", 7, 5), ("0.8", 8, 6)]
FLOAT_TIERS = [("0.28", 2, 2), ("0.62", 3, 3), ("0.8", 4, 3)]
NODES = 200


def fit(function: Callable[[mp.mpf], mp.mpf], reach: mp.mpf, degree: int) -> list[float]:
    """Near-minimax odd polynomial on [-reach, reach] whose linear term is exact."""
    slope = mp.mpf(float(mp.diff(function, 0)))
    nodes = [reach * mp.cos(mp.pi * k / (2 * NODES)) for k in range(NODES)]
    powers = mp.matrix([[x ** (2 * k + 1) for k in range(1, degree + 1)] for x in nodes])
    rest = mp.matrix([function(x) - slope * x for x in nodes])
    coefficients = [float(c) for c in [slope, *mp.lu_solve(powers.T * powers, powers.T * rest)]]
    error = max(
        abs(function(x) - sum(c * x ** (2 * k + 1) for k, c in enumerate(coefficients)))
        for x in nodes
    )
    print(f"// largest error {float(error):.1e}")
    return coefficients


def main() -> None:
    mp.mp.dps = 80
    for reach, tan_degree, sin_degree in TIERS + FLOAT_TIERS:
        rows = [
            fit(lambda x: mp.tan(x / 2), mp.mpf(reach), tan_degree),
            fit(mp.sin, mp.mpf(reach), sin_degree),
        ]
        lists = ", ".join("{" + ", ".join(map(repr, row)) + "}" for row in rows)
        print(f"{{{reach}, {tan_degree}, {sin_degree}, {lists}}},")


if __name__ == "__main__":
    main()
