"""The panels that show where a packet lies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from numpy.typing import ArrayLike

from ._state import Array
from ._styles import Run, at_end

FAINTEST = 1e-10


def _image(name: str, symbol: str, axes: Axes, runs: Sequence[Run]) -> None:
    """The first run's last profile. A cube is summed along z."""
    last = runs[0].result.profiles[name][-1]
    plane = last.reshape(*last.shape[:2], -1).sum(axis=2)
    visible = plane > FAINTEST
    x, y = (_visible_slice(visible.any(axis=axis)) for axis in (1, 0))
    squarish = 1 / 4 < (x.stop - x.start) / (y.stop - y.start) < 4
    image = axes.imshow(
        np.maximum(plane[x, y].T, FAINTEST),
        norm=LogNorm(max(FAINTEST, plane[x, y].min()), plane.max()) if visible.any() else None,
        cmap="magma_r",
        origin="lower",
        extent=(x.start + 0.5, x.stop + 0.5, y.start + 0.5, y.stop + 0.5),
        aspect="equal" if squarish else "auto",
    )
    axes.set(xlabel="$x$", ylabel="$y$")
    axes.figure.colorbar(image, ax=axes, label=at_end(symbol, runs[:1]), pad=0.02)


def radial_means(profile: Array) -> tuple[Array, Array]:
    """Return the mean radius and the mean value in each shell of width 1 around the centre."""
    places = np.indices(profile.shape).reshape(profile.ndim, -1)
    values = np.nan_to_num(profile.ravel())
    distances = np.linalg.norm(places - (places @ values)[:, None], axis=0)
    shells = np.rint(distances).astype(int)
    counts = np.bincount(shells)
    radii, means = (
        np.bincount(shells, x)[counts > 0] / counts[counts > 0] for x in (distances, values)
    )
    return radii, means


def draw_radial(axes: Axes, runs: Sequence[Run]) -> None:
    reach = 1.0
    for run in runs:
        radii, means = radial_means(run.result.profiles["norm"][-1])
        axes.plot(radii, means, **run.line)
        reach = max(reach, radii[means > FAINTEST].max(initial=0))
    axes.set(
        yscale="log",
        xlim=(0, 1.05 * reach),
        ylim=(FAINTEST, 1),
        xlabel="distance from the centre",
        ylabel=at_end(r"$\langle z\rangle$", runs),
    )


def _visible_slice(visible: ArrayLike) -> slice:
    places = np.flatnonzero(visible)
    return slice(places[0], places[-1] + 1) if len(places) else slice(0, np.size(visible))


def draw_profile(name: str, symbol: str, axes: Axes, runs: Sequence[Run]) -> None:
    """One chain as a map over time; several by their last profiles; a box as an image."""
    if "shape" in runs[0].result.parameters:
        _image(name, symbol, axes, runs)
        return
    if len(runs) > 1:
        chains = [run for run in runs if "shape" not in run.result.parameters]
        for run in chains:
            last = run.result.profiles[name][-1]
            sites = _visible_slice(last > FAINTEST)
            axes.plot(np.arange(1, len(last) + 1)[sites], last[sites], **run.line)
        axes.set(yscale="log", ylim=(FAINTEST, 1), xlabel="site $l$", ylabel=at_end(symbol, chains))
        return

    result = runs[0].result
    profile = result.profiles[name][1:]
    sites = _visible_slice((profile > FAINTEST).any(axis=0))
    logs = np.log10(np.abs(result.time[1:]))
    edges = 10 ** np.concatenate([[logs[0] - 0.05], (logs[1:] + logs[:-1]) / 2, logs[-1:]])
    mesh = axes.pcolormesh(
        edges,
        np.arange(sites.start, sites.stop + 1) + 0.5,
        np.maximum(profile[:, sites].T, FAINTEST),
        norm=LogNorm(FAINTEST, 1),
        cmap="magma_r",
        rasterized=True,
    )
    axes.set(xscale="log", xlabel="$t$", ylabel="site $l$")
    axes.figure.colorbar(mesh, ax=axes, label=symbol, pad=0.02)
