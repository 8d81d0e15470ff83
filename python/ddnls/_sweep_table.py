"""The samples of a sweep's runs, gathered on one axis of time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InputError
from ._listener import warn
from ._result import Result, import_xarray, storable
from ._state import Array

if TYPE_CHECKING:
    import xarray

Observer = Callable[[Result], ArrayLike | Mapping[str, ArrayLike]]
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Samples:
    """What a sweep keeps of one run. The values are [realization, sample]."""

    point: int
    parameters: dict[str, Any]
    realization: NDArray[np.int64]
    time: Array
    values: dict[str, Array]
    provenance: dict[str, str]


def samples_of(point: int, result: Result) -> Samples:
    times = {"sample_time": np.broadcast_to(result.time, result["norm"].shape)}
    return Samples(
        point,
        result.parameters,
        result.realization,
        result.time,
        result.observables | times,
        result.provenance,
    )


def observed(
    result: Result, observe: Mapping[str, Observer], grid: Collection[str]
) -> dict[str, Array]:
    """Return what the observers make of the snapshots, with NaN at the samples between those."""
    values: dict[str, Array] = {}
    places = np.searchsorted(result.step, [snapshot.step for snapshot in result.snapshots])
    shape = (len(result.realization), len(places))
    for name, observer in observe.items():
        found = observer(result)
        named = (
            {f"{name}_{key}": array for key, array in found.items() if key != "time"}
            if isinstance(found, Mapping)
            else {name: found}
        )
        for key, array in named.items():
            if key in (*values, *result.observables, "sample_time", "failure", "warnings"):
                raise InputError(f"observe: {key} is the name of another observable")
            if key in (*grid, "realization", "time"):
                raise InputError(f"observe: {key} is the name of a dimension")
            if np.shape(array) != shape or np.iscomplexobj(array):
                raise InputError(
                    f"observe: {key} must be real, and [realization, snapshot], or {shape}"
                )
            values[key] = np.full_like(result["norm"], np.nan)
            values[key][:, places] = array
    return values


def _places(run: Samples, times: Array) -> NDArray[np.int64]:
    """Return the run's sample at the first step at or past each time, or -1 if it has none."""
    own, wanted = np.abs(run.time), np.abs(times) * (1 - _ROUNDING)
    places = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
    late = own[places] - wanted
    return np.where((late >= 0) & (late < abs(run.parameters["tau"])), places, -1)


def _common_times(runs: Sequence[Samples], end: float) -> Array:
    """Return the times of the samples; or if the steps are chosen or differ, when they were due."""
    steps = {run.parameters["tau"] for run in runs}
    per_decade = runs[0].parameters.get("samples_per_decade")
    chosen = any("tolerance" in r.parameters and r.parameters["scheme"] != "auto" for r in runs)
    if per_decade and (chosen or len(steps) > 1):
        first, last = (per_decade * np.log10(t) for t in (max(map(abs, steps)), max(end, 1e-300)))
        due = 10 ** (np.arange(np.ceil(first), np.ceil(last)) / per_decade)
        times = np.unique([0, *due[due < end * (1 - _ROUNDING)], end])
    else:
        times = np.unique(np.abs(np.concatenate([run.time for run in runs])))
        times = times[times < (end + max(map(abs, steps))) * (1 - _ROUNDING)]
    for run in runs:  # one that has gone further may have no sample at the end
        times = times[(_places(run, times) >= 0) | (times > abs(run.time[-1]))]
    if times[-1] < end * (1 - _ROUNDING) <= max(abs(run.time[-1]) for run in runs):
        warn(
            f"runs in the folder have passed |t| = {end:g} without a sample there, so the "
            f"table ends at {times[-1]:g}"
        )
    return np.asarray(0 - times if max(steps) < 0 else times)


def _tabulate(
    runs: Sequence[Samples], points: int, numbers: Sequence[int], times: Array
) -> dict[str, Array]:
    """Return each observable as [point, realization, time], with NaN where there is no sample."""
    table: dict[str, Array] = {}
    for run in runs:
        places = _places(run, times)
        rows = np.flatnonzero(np.isin(run.realization, numbers))
        targets = np.searchsorted(numbers, run.realization[rows])
        for name, values in run.values.items():
            if name not in table:
                table[name] = np.full((points, len(numbers), len(times)), np.nan)
            table[name][run.point, targets] = np.where(places >= 0, values[rows][:, places], np.nan)
    return table


def gathered(
    runs: Sequence[Samples],
    grid: Mapping[str, NDArray[Any]],
    numbers: Sequence[int],
    end: float,
    texts: Mapping[str, Sequence[str]],
) -> "xarray.Dataset":
    """Return the samples of these realizations up to that |t|, with the texts of each point."""
    times, shape = _common_times(runs, end), [len(values) for values in grid.values()]
    variables = {
        name: ((*grid, "realization", "time"), array.reshape(*shape, *array.shape[1:]))
        for name, array in _tabulate(runs, int(np.prod(shape)), numbers, times).items()
    } | {name: (tuple(grid), np.reshape(own, shape)) for name, own in texts.items()}
    shared = {
        name: value
        for name, value in runs[0].parameters.items()
        if name not in (*grid, "steps") and all(run.parameters.get(name) == value for run in runs)
    }
    builds = {
        key: " and ".join(sorted({run.provenance.get(key, "unknown") for run in runs}))
        for key in dict.fromkeys(key for run in runs for key in run.provenance)
    }
    dataset: xarray.Dataset = import_xarray("sweep").Dataset(
        variables,
        coords={**grid, "realization": np.array(numbers), "time": times},
        attrs=shared | builds,
    )
    return storable(dataset)
