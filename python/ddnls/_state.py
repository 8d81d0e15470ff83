"""The state of the lattice, and users' arrays on their way into one."""

from collections.abc import Mapping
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


def _as_rows(name: str, values: ArrayLike, dtype: type[np.generic]) -> NDArray[Any]:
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
    if array.ndim not in (1, 2) or array.size == 0 or (len(array) > 1 and array.shape[1:] == (1,)):
        raise InputError(f"{name} has the shape {array.shape}, not [site] or [realization, site]")
    return np.atleast_2d(array)


def real_rows(arrays: Mapping[str, ArrayLike | None]) -> dict[str, Array]:
    """Return contiguous arrays of one shape, with q and p for psi. A single row is repeated."""
    rows = {
        name: _as_rows(name, values, np.complex128 if name == "psi" else np.float64)
        for name, values in arrays.items()
        if values is not None
    }
    count = max(len(array) for array in rows.values())
    sites = next(iter(rows.values())).shape[1]
    if any(array.shape not in ((1, sites), (count, sites)) for array in rows.values()):
        shapes = ", ".join(f"{name} {array.shape}" for name, array in rows.items())
        raise InputError(f"the shapes do not match: {shapes}")
    if "psi" in rows:
        psi = rows.pop("psi")
        rows |= {"q": np.sqrt(2) * psi.real, "p": np.sqrt(2) * psi.imag}
    shape = (count, sites)
    return {name: np.ascontiguousarray(np.broadcast_to(rows[name], shape)) for name in rows}
