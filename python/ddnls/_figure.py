"""Figures. Matplotlib is imported only when one is drawn."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._core import InputError
from ._options import Path
from ._result import Result
from ._run import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
USUAL_PANELS = ("energy_error", "norm_error", "m2", "elapsed", "m2_local_exponent", "norm_profile")
THERMAL_PANELS = ("energy_error", "norm_error", "elapsed", "entropy", "max_density", "histogram")
SYMBOLS = {
    "disorder": "$W$",
    "beta": r"$\beta$",
    "sites": "$N$",
    "packet_width": "$L$",
    "tau": r"$\tau$",
    "power": r"$\sigma$",
    "hopping_disorder": "$D$",
    "energy_density": "$h$",
}


def _plain(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def _default_labels(results: Sequence[Result]) -> list[str]:
    """Name each run by what sets it apart."""
    names = ["scheme", *SYMBOLS, "shape", "density", "hopping", "boundary", "seed", "precision"]
    differing = [name for name in names if len({r.parameters.get(name) for r in results}) > 1]
    if not differing and len(results) > 1:
        return [f"run {i + 1}" for i in range(len(results))]

    def describe(name: str, value: object) -> str:
        if isinstance(value, str):
            return _plain(value)
        if isinstance(value, tuple):
            return "$" + r"\times".join(f" {side} " for side in value) + "$"
        return f"{SYMBOLS.get(name, name)} = {str(value).removesuffix('.0')}"

    return [
        ", ".join(
            describe(name, r.parameters[name])
            for name in differing or names[:6]
            # Under auto, tau is only the stride.
            if name in r.parameters and not (name == "tau" and len(r.gears))
        )
        for r in results
    ]


def plot(
    *results: Result | Path,
    panels: str | Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
) -> "Figure":
    """Draw one or more runs, given as results or as result files, and return the figure.

    Args:
        panels: Any of energy_error, scaled_energy_error, norm_error, m2, m2_local_exponent,
            participation, norm_profile, radial_profile, elapsed, lyapunov, lyapunov_local_exponent,
            deviation_profile, spectrum, lyapunov_positive_sum, entropy, max_density, histogram, tau
            and window. By default, those that suit the runs.
        labels: One for each run. By default, the parameters that set the runs apart.
    """
    from matplotlib import pyplot, rc_context
    from matplotlib.lines import Line2D

    from ._panels import NEED_DEVIATION, NEED_GEARS, NEED_SPECTRUM, PANELS, Run

    loaded = [load(r) if isinstance(r, str | os.PathLike) else r for r in results]
    if not loaded or not all(isinstance(r, Result) for r in loaded):
        raise TypeError("plot takes one or more results or file names, as in plot(a, b)")
    if any(len(r.time) < 2 for r in loaded):
        raise InputError("a run has no sample after t = 0 to plot")
    if labels is not None and len(labels) != len(loaded):
        raise InputError(f"there are {len(labels)} labels for {len(loaded)} runs")
    chaos = all(r.parameters["lyapunov"] for r in loaded)
    geared = all(len(r.gears) for r in loaded)
    spectra = all(r.parameters["deviations"] > 1 for r in loaded)
    if not panels:
        boxes = any("shape" in r.parameters for r in loaded)
        thermal = all("energy_density" in r.parameters for r in loaded)
        filled = all(
            r.parameters.get("packet_width", 0) >= max(r.state.q.shape[1:]) for r in loaded
        )
        panels = [*USUAL_PANELS, *["radial_profile"] * boxes]
        panels = [*THERMAL_PANELS] if thermal and filled else panels
        panels += [name for name in PANELS if chaos and name in NEED_DEVIATION]
        panels += NEED_SPECTRUM if spectra else ()
        panels += NEED_GEARS if geared else ()
    names = [panels] if isinstance(panels, str) else list(panels)
    for name in names:
        if name not in PANELS:
            raise InputError(f"{name!r} is not a panel; the panels are {', '.join(PANELS)}")
        if name in NEED_DEVIATION and not chaos:
            raise InputError(f"the panel {name} needs runs with a deviation vector (lyapunov)")
        if name in NEED_SPECTRUM and not spectra:
            raise InputError(f"the panel {name} needs runs with two or more deviations")
        if name in NEED_GEARS and not geared:
            raise InputError(f"the panel {name} needs runs with the scheme auto")

    texts = _default_labels(loaded) if labels is None else [_plain(label) for label in labels]
    runs = [Run(r, texts[i], COLOURS[i % len(COLOURS)]) for i, r in enumerate(loaded)]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    with rc_context({"font.size": 9, "mathtext.fontset": "cm", "axes.labelsize": 11}):
        figure = pyplot.figure(figsize=(3.6 * columns, 2.7 * rows + 0.4), layout="constrained")
        for index, name in enumerate(names):
            axes = figure.add_subplot(rows, columns, index + 1)
            PANELS[name](axes, runs)
            axes.tick_params(which="both", direction="in", top=True, right=True, labelsize=9)
            if len(names) > 1:
                axes.set_title(f"({chr(ord('a') + index)})", loc="left", fontsize=10)
        figure.legend(
            [Line2D([], [], color=run.colour) for run in runs],
            texts,
            loc="outside upper center",
            ncols=max(1, min(len(runs), 60 * columns // (max(map(len, texts)) + 12))),
            frameon=False,
        )
    return figure
