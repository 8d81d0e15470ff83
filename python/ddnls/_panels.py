"""The panels of a figure. Each draws some runs on one pair of axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D

from ._result import Result
from ._state import Array

GUIDE_COLOUR = "0.35"
SPREADING_LAWS = ((1 / 3, "1/3", "--"), (1 / 2, "1/2", ":"))
DECAY_LAWS = ((-0.25, "-0.25", "--"), (-0.3, "-0.3", ":"))
Laws = Sequence[tuple[float, str, str]]


@dataclass(frozen=True)
class Run:
    result: Result
    label: str
    colour: str


def _curve(axes: Axes, run: Run, values: Array, band: tuple[Array, Array] | None = None) -> None:
    """Draw against |t|, without the sample at t = 0, which a logarithmic axis cannot show."""
    time = np.abs(run.result.time[1:])
    axes.plot(time, values[1:], color=run.colour, label=run.label, linewidth=1.3)
    if band is not None:
        axes.fill_between(time, band[0][1:], band[1][1:], color=run.colour, alpha=0.25, linewidth=0)
    axes.set(xscale="log", xlabel="$t$")


def _error(name: str, symbol: str, axes: Axes, runs: Sequence[Run]) -> None:
    """The median over the realizations, and their range."""
    for run in runs:
        errors = np.ma.masked_invalid(run.result[name])
        # An error of exactly zero is one below the rounding.
        low, middle, high = (
            np.maximum(np.ma.filled(reduce(errors, axis=0), np.nan), 1e-16)
            for reduce in (np.ma.min, np.ma.median, np.ma.max)
        )
        _curve(axes, run, middle, (low, high) if len(errors) > 1 else None)
    axes.set(yscale="log", ylabel=symbol)


def _log_mean(name: str, symbol: str, laws: Laws, axes: Axes, runs: Sequence[Run]) -> None:
    """The geometric mean with its standard error, and power laws beside the first run's end."""
    for run in runs:
        mean, error = run.result[f"log10_{name}_mean"], run.result[f"log10_{name}_stderr"]
        _curve(axes, run, 10**mean, (10 ** (mean - error), 10 ** (mean + error)))
    many = any(len(run.result.realization) > 1 for run in runs)
    axes.set(
        yscale="log",
        ylabel=rf"$10^{{\langle\log_{{10}} {symbol}\rangle}}$" if many else f"${symbol}$",
    )

    time, mean = np.abs(runs[0].result.time), runs[0].result[f"log10_{name}_mean"]
    late = (time >= max(time[-1] / 100, time[1])) & np.isfinite(mean)
    if late.sum() < 2:
        return
    time, mean = time[late], mean[late]
    guides: list[Line2D] = []
    for slope, text, style in laws:
        # Each guide runs just clear of the curve: the first below it, the second above.
        offsets = mean - slope * np.log10(time)
        level = offsets.max() + 0.12 if guides else offsets.min() - 0.12
        ends = time[[0, -1]]
        guides += axes.plot(ends, 10**level * ends**slope, style, color=GUIDE_COLOUR, linewidth=1)
        axes.annotate(
            f"$t^{{{text}}}$",
            (np.sqrt(ends.prod()), 10**level * np.sqrt(ends.prod()) ** slope),
            xytext=(0, 3) if len(guides) > 1 else (0, -3),
            textcoords="offset points",
            ha="right" if (slope > 0) == (len(guides) > 1) else "left",
            va="bottom" if len(guides) > 1 else "top",
            color=GUIDE_COLOUR,
        )


def _exponent(name: str, symbol: str, laws: Laws, axes: Axes, runs: Sequence[Run]) -> None:
    for run in runs:
        _curve(axes, run, run.result[f"{name}_local_exponent"])
    guides = [
        axes.axhline(slope, linestyle=style, color=GUIDE_COLOUR, linewidth=1)
        for slope, _, style in laws
    ]
    axes.legend(guides, [f"${text}$" for _, text, _ in laws], frameon=False)
    axes.set_ylabel(rf"$\mathrm{{d}}\langle\log {symbol}\rangle\,/\,\mathrm{{d}}\log t$")


def _elapsed(axes: Axes, runs: Sequence[Run]) -> None:
    for run in runs:
        _curve(axes, run, run.result.elapsed - run.result.elapsed[0])
    axes.set(yscale="log", ylabel="time taken (s)")


def _profile(name: str, symbol: str, axes: Axes, runs: Sequence[Run]) -> None:
    """One run as a map over time; several by their last profiles."""
    faintest = 1e-10
    if len(runs) > 1:
        for run in runs:
            last = run.result.profiles[name][-1]
            axes.plot(
                np.arange(1, len(last) + 1), last, color=run.colour, label=run.label, linewidth=1
            )
        axes.set(yscale="log", ylim=(faintest, 1), xlabel="site $l$", ylabel=f"{symbol} at the end")
        return

    result = runs[0].result
    profile = result.profiles[name][1:]
    visible = np.flatnonzero((profile > faintest).any(axis=0))
    first, end = (visible[0], visible[-1] + 1) if len(visible) else (0, profile.shape[1])
    logs = np.log10(np.abs(result.time[1:]))
    edges = 10 ** np.concatenate([[logs[0] - 0.05], (logs[1:] + logs[:-1]) / 2, logs[-1:]])
    mesh = axes.pcolormesh(
        edges,
        np.arange(first, end + 1) + 0.5,
        np.maximum(profile[:, first:end].T, faintest),
        norm=LogNorm(faintest, 1),
        cmap="magma_r",
        rasterized=True,
    )
    axes.set(xscale="log", xlabel="$t$", ylabel="site $l$")
    axes.figure.colorbar(mesh, ax=axes, label=symbol, pad=0.02)


def _gears(name: str, label: str, axes: Axes, runs: Sequence[Run]) -> None:
    """A staircase for each realization. In a single run, each scheme has its own colour."""
    colours: dict[str, str] = {}
    for run in runs:
        result, gears = run.result, run.result.gears
        stride = abs(result.parameters["tau"])
        begins = stride * np.maximum(gears["step"], 1)
        last = np.append(gears["step"][1:] == 0, True)
        ends = np.where(last, stride * result.steps_done, np.roll(begins, -1))
        values = np.abs(gears[name])
        for scheme in np.unique(gears["scheme"]):
            colours.setdefault(scheme, f"C{len(colours)}")
        by_scheme = [colours[scheme] for scheme in gears["scheme"]]
        axes.hlines(
            values,
            begins,
            ends,
            colors=by_scheme if len(runs) == 1 else run.colour,
            linewidth=1.3,
            alpha=max(0.3, len(result.realization) ** -0.5),
        )
        following = np.roll(values, -1)
        axes.vlines(
            ends[~last], values[~last], following[~last], colors="0.85", linewidth=0.5, zorder=1
        )
    if len(runs) == 1:
        keys = [Line2D([], [], color=colour) for colour in colours.values()]
        axes.legend(keys, list(colours), frameon=False)
    axes.set(xscale="log", xlabel="$t$", ylabel=label, ylim=(0, None))


PANELS: dict[str, Callable[[Axes, Sequence[Run]], None]] = {
    "energy_error": partial(_error, "energy_error", "$E_r$"),
    "scaled_energy_error": partial(_error, "scaled_energy_error", "scaled energy error"),
    "norm_error": partial(_error, "norm_error", "$S_r$"),
    "m2": partial(_log_mean, "m2", "m_2", SPREADING_LAWS),
    "elapsed": _elapsed,
    "m2_local_exponent": partial(_exponent, "m2", "m_2", SPREADING_LAWS),
    "participation": partial(_log_mean, "participation", "P", ()),
    "norm_profile": partial(_profile, "norm", r"$\langle z_l\rangle$"),
    "lyapunov": partial(_log_mean, "lyapunov", r"\Lambda", DECAY_LAWS),
    "lyapunov_local_exponent": partial(_exponent, "lyapunov", r"\Lambda", DECAY_LAWS),
    "deviation_profile": partial(_profile, "deviation", r"$\langle\xi_l\rangle$"),
    "tau": partial(_gears, "tau", r"$\tau$"),
    "window": partial(_gears, "sites", "sites integrated"),
}
NEED_DEVIATION = {"lyapunov", "lyapunov_local_exponent", "deviation_profile"}
NEED_GEARS = ("tau", "window")
