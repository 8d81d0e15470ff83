"""The normal modes of the linear lattice. SciPy is imported only when they are wanted."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError
from ._listener import warn
from ._mode_ties import settle_degenerate, settle_signs, snapped
from ._state import Array, State, model_of, real_rows

# Beyond these, one realization would take minutes and gigabytes.
LONGEST_CHAIN = 20_000
LARGEST_MATRIX = 6400


@dataclass(frozen=True, eq=False, repr=False)
class NormalModes:
    """The orthonormal eigenvectors of the lattice at beta = 0.

    In a chain or a ring they are in the order of their centres, and those with one centre in that
    of their frequencies. In a box they are in the order of their frequencies.

    Attributes:
        frequencies: [mode]. A mode turns as exp(-i frequency t).
        centres: [mode], or [mode, axis] in a box: the centre of each one's norm, with the sites
            counted from 1. On a ring it is the mean around the circle, or else the middle.
        vectors: [mode, site], or [mode, x, y] in a box. The largest value of each is positive. On
            a symmetric lattice, where that does not tell, the first above half the largest is.
    """

    frequencies: Array
    centres: Array
    vectors: Array

    def amplitudes(self, psi: ArrayLike) -> NDArray[np.complex128]:
        """Return the amplitude of each mode in psi, which may have further axes before its own."""
        values, lattice = np.asarray(psi), self.vectors.shape[1:]
        if values.shape[-len(lattice) :] != lattice:
            raise InputError(f"psi has the shape {values.shape}, which does not end in {lattice}")
        rows = values.reshape(*values.shape[: -len(lattice)], len(self.vectors))
        basis = self.vectors.reshape(len(self.vectors), -1).T
        # A complex product would first copy all the vectors.
        return np.asarray(rows.real @ basis + 1j * (rows.imag @ basis), np.complex128)

    def __repr__(self) -> str:
        return f"<ddnls.NormalModes of {'x'.join(map(str, self.vectors.shape[1:]))} sites>"


def _is_chain(shape: tuple[int, ...], periodic: bool) -> bool:
    return not periodic and max(shape) == np.prod(shape)


def check_size(shape: tuple[int, ...], periodic: bool) -> None:
    """Refuse a lattice whose modes are out of reach."""
    sites = int(np.prod(shape))
    if sites > (LONGEST_CHAIN if _is_chain(shape, periodic) else LARGEST_MATRIX):
        raise InputError(
            f"{sites} sites are too many for normal modes; the limit is {LONGEST_CHAIN} in a chain "
            f"with fixed ends, and {LARGEST_MATRIX} in a ring or a box"
        )
    needed, memory = 24 * sites**2, _core.usable_memory()
    if needed > memory:
        raise InputError(
            f"the normal modes of {sites} sites need {needed / 1e9:.3g} GB of memory, "
            f"and there are {memory / 1e9:.3g} GB"
        )


def _diagonalize(epsilon: Array, bonds: list[Array], periodic: bool) -> tuple[Array, Array]:
    """Return the rising frequencies, and the vectors as rows."""
    from scipy import linalg

    if _is_chain(epsilon.shape, periodic):
        diagonal, beside = epsilon.ravel(), -bonds[int(np.argmax(epsilon.shape))].ravel()
        # Divide and conquer copes with tight clusters of frequencies, where stemr can fail.
        if hasattr(linalg.lapack, "dstevd"):
            values, vectors = linalg.eigh_tridiagonal(diagonal, beside[:-1], lapack_driver="stevd")
            return values, vectors.T
        try:  # Before 1.16, SciPy has it only for bands, which take much longer.
            values, vectors = linalg.eigh_tridiagonal(diagonal, beside[:-1], lapack_driver="stemr")
        except linalg.LinAlgError:
            values, vectors = linalg.eig_banded([diagonal, beside], lower=True)
        return values, vectors.T
    matrix = np.diag(epsilon.ravel())
    numbers = np.arange(epsilon.size).reshape(epsilon.shape)
    for axis, strengths in enumerate(bonds):
        linked = range(epsilon.shape[axis] - (0 if periodic else 1))
        here, there = (n.take(linked, axis) for n in (numbers, np.roll(numbers, -1, axis)))
        bond = strengths.take(linked, axis)
        matrix[here, there] -= bond
        matrix[there, here] -= bond
    values, vectors = linalg.eigh(matrix.T, overwrite_a=True, driver="evd")
    return values, vectors.T


def _centres(vectors: Array, noise: Array, shape: tuple[int, ...], periodic: bool) -> Array:
    """Return [mode, axis]. Centres that only rounding tells apart are equal."""
    centres = []
    for side, places in zip(shape, np.indices(shape).reshape(len(shape), -1), strict=True):
        doubt = side * noise
        if periodic:
            angles = 2 * np.pi * places / side
            x, y = (np.einsum("ml,ml,l->m", vectors, vectors, f(angles)) for f in (np.cos, np.sin))
            even = np.hypot(x, y) < 10 * noise
            doubt /= np.where(even, 1, 2 * np.pi * np.hypot(x, y))
            # A centre on the seam counts as before site 1.
            along = (np.arctan2(y, x) * side / (2 * np.pi) + 0.5 + doubt) % side + 0.5 - doubt
            along[even] = (side + 1) / 2
        else:
            along = np.einsum("ml,ml,l->m", vectors, vectors, places + 1.0)
        centres.append(snapped(along, doubt))
    return np.stack(centres, axis=1)


def _lattice(state: State, realization: int | None) -> tuple[Array, list[Array]]:
    """Return epsilon and the bonds along each axis, in the lattice's shape."""
    if not isinstance(state, State):
        raise TypeError("normal_modes takes a State, such as result.state")
    if isinstance(realization, bool) or not isinstance(realization, int | np.integer | None):
        raise TypeError(f"realization must be an int, not {realization!r}")
    shape = np.shape(state.epsilon)[1:] or np.shape(state.epsilon)
    names = [f"hopping_{axis + 1}" for axis in range(len(shape))]
    rows = real_rows({name: vars(state).get(name) for name in ("epsilon", *names)}, shape)
    count = len(rows["epsilon"])
    if not all(np.isfinite(array).all() for array in rows.values()):
        raise InputError("epsilon and the hopping must be finite")
    if realization is None and any((array != array[0]).any() for array in rows.values()):
        raise InputError(
            f"the state has {count} realizations; choose one, as in normal_modes(state, 0)"
        )
    if not -count <= (realization or 0) < count:
        raise InputError(f"realization is {realization}, but the state has only {count}")
    own = {name: array[realization or 0].reshape(shape) for name, array in rows.items()}
    return own["epsilon"], [own.get(name, np.ones(shape)) for name in names]


def normal_modes(
    state: State,
    realization: int | None = None,
    *,
    boundary: Literal["fixed", "periodic"] | None = None,
) -> NormalModes:
    """Return the linear modes of one realization's lattice.

    Args:
        state: Its epsilon and its bonds are used.
        realization: Its place in the state, from 0. It is needed if the lattices differ.
        boundary: By default that of the run which the state is from, or else "fixed".
    """
    if boundary not in (None, "fixed", "periodic"):
        raise InputError(f"boundary is {boundary!r}, but must be 'fixed' or 'periodic'")
    periodic = (boundary or model_of(state).get("boundary")) == "periodic"
    epsilon, bonds = _lattice(state, realization)
    check_size(epsilon.shape, periodic)
    frequencies, vectors = _diagonalize(epsilon, bonds, periodic)
    noise, degenerate = settle_degenerate(frequencies, vectors)
    # An unbroken chain has no frequency twice, however close two may be.
    along = bonds[int(np.argmax(epsilon.shape))].ravel()[:-1]
    if degenerate and not (_is_chain(epsilon.shape, periodic) and along.all()):
        warn(
            f"{degenerate} modes are degenerate, so any mixture of those with one frequency is a "
            "mode too; ddnls picks them by a fixed rule, and their centres and norms depend on it"
        )
    settle_signs(vectors, noise)
    centres = _centres(vectors, noise, epsilon.shape, periodic)
    if epsilon.ndim > 1:
        return NormalModes(frequencies, centres, vectors.reshape(-1, *epsilon.shape))
    order = np.argsort(centres[:, 0], kind="stable")
    return NormalModes(frequencies[order], centres[order, 0], vectors[order])
