"""The state of the lattice, and users' arrays on their way into one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InputError

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class State:
    """Arrays [realization, site], with psi = (q + ip) / sqrt(2).

    `dq` and `dp` are the deviation vector, if there is one. It has length 1 in a result. Pass a
    State as `initial` to start from exactly these numbers.
    """

    epsilon: Array
    q: Array
    p: Array
    dq: Array | None = None
    dp: Array | None = None

    @property
    def psi(self) -> NDArray[np.complex128]:
        """The complex amplitudes."""
        return np.asarray((np.asarray(self.q) + 1j * np.asarray(self.p)) / np.sqrt(2))


def as_rows(name: str, values: ArrayLike, dtype: type[np.generic] = np.float64) -> NDArray[Any]:
    """Return `values` as [realization, site]."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values")
    try:
        array = np.asarray(values)
        if dtype is np.float64 and np.iscomplexobj(array):
            raise ValueError("it must be real")
        array = array.astype(dtype, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"{name} has the shape {array.shape}; it must be [site] or [realization, site]"
        )
    return np.atleast_2d(array)


def common_shape(rows: dict[str, NDArray[Any]]) -> tuple[int, int]:
    """Return (realizations, sites). An array with one row serves every realization."""
    count = max(len(array) for array in rows.values())
    sites = next(iter(rows.values())).shape[1]
    if any(array.shape not in ((1, sites), (count, sites)) for array in rows.values()):
        shapes = ", ".join(f"{name} {array.shape}" for name, array in rows.items())
        raise InputError(f"the shapes do not match: {shapes}")
    return count, sites


def contiguous_arrays(state: State) -> list[Array]:
    """Return epsilon, q, p and perhaps dq, dp, all of one shape."""
    if (state.dq is None) != (state.dp is None):
        raise InputError("a deviation needs both dq and dp")
    rows = {
        name: as_rows(name, values) for name, values in vars(state).items() if values is not None
    }
    shape = common_shape(rows)
    return [np.ascontiguousarray(np.broadcast_to(array, shape)) for array in rows.values()]
