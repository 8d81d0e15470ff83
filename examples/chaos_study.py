"""Measure how a packet spreads, and how its chaos slows down, in weak and in strong chaos.

The default takes about 30 minutes of one AVX-512 core. It can be stopped and started again.
"""

import argparse
from pathlib import Path

import numpy as np

import ddnls

# W = 4 and 21 sites of density 1. Each chain is long enough for t = 1e6.
CASES = {"weak": (0.04, 400), "strong": (0.72, 1000)}


def study(file: Path, beta: float, sites: int, realizations: int, t_end: float) -> ddnls.Result:
    """Run one case, or take it up where it stopped."""
    if file.exists():
        return ddnls.resume(file, t_end=t_end)
    return ddnls.run(
        beta=beta,
        sites=sites,
        realizations=realizations,
        tau=0.25,
        t_end=t_end,
        lyapunov=True,
        output=file,
    )


def exponent(result: ddnls.Result, name: str, start: float) -> str:
    """Fit a power law to each realization; return the mean slope and its standard error."""
    span = result.time >= start
    slopes = np.polyfit(np.log(result.time[span]), np.log(result[name][:, span]).T, 1)[0]
    return f"{slopes.mean():.3f} +- {slopes.std(ddof=1) / np.sqrt(len(slopes)):.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--realizations", type=int, default=16)
    parser.add_argument("--t-end", type=float, default=1e6)
    parser.add_argument("--directory", type=Path, default=Path("results"))
    options = parser.parse_args()
    options.directory.mkdir(parents=True, exist_ok=True)

    results = []
    for case, (beta, sites) in CASES.items():
        result = study(
            options.directory / f"{case}.h5", beta, sites, options.realizations, options.t_end
        )
        results.append(result)
        print(
            f"{case} chaos: scaled energy error up to {result['scaled_energy_error'].max():.1e}, "
            f"edge norm up to {result['edge_norm'].max():.1e}"
        )
        for start in (options.t_end / 100, options.t_end / 10):
            m2, decay = (exponent(result, name, start) for name in ("m2", "lyapunov"))
            print(f"  from t = {start:g}: m2 exponent {m2}, decay of the Lyapunov exponent {decay}")
    labels = [f"{case} chaos, β = {beta}" for case, (beta, _) in CASES.items()]
    panels = ["m2", "m2_local_exponent", "lyapunov", "lyapunov_local_exponent"]
    ddnls.plot(*results, panels=panels, labels=labels).savefig(
        options.directory / "chaos.png", dpi=130
    )


if __name__ == "__main__":
    main()
