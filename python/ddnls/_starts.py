"""What `initial` may be besides a file or a State, and the model that it comes from."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._lattice import cells_of
from ._state import BONDS, SITE_TABLES, State, model_among, traces_among

if TYPE_CHECKING:
    from xarray import Dataset

    from ._result import Result

ARRAYS = (SITE_TABLES[0], "psi", *SITE_TABLES[1:])
# Each part of a state, and the keywords that give or describe it.
_PARTS = {
    ("epsilon",): ("epsilon", *_core.options("epsilon")),
    ("q", "p", "dq", "dp"): ("psi", *_core.options("q")),
    (*BONDS, "bond_seed"): (*BONDS, *_core.options("hopping_1")),
}
# The site tables that options can fill, and those options.
FILLED_BY = {name: [*by] for name in _core.site_tables()[4:] if (by := _core.options(name))}
_REPLACED_BY_MATRIX = ("lattice", "sites", "shape", "boundary", "flux")


def with_state_made(options: Mapping[str, Any]) -> dict[str, Any]:
    """Call `initial` with the other options, and put its State in place of those it has used."""
    others = {name: value for name, value in options.items() if name != "initial"}
    state = options["initial"](**others)
    if not isinstance(state, State):
        raise TypeError(f"the function initial returned a {type(state).__name__}, not a State")
    used = {name for names in _PARTS.values() for name in names} | {"columns"}
    if np.ndim(others.get("hopping", "")) > 0:
        used.add("hopping")
    if state.bond_seed is not None:
        used = used - {"hopping_disorder"} | {"bond_seed"}
    return {name: value for name, value in others.items() if name not in used} | {"initial": state}


def is_result(value: object) -> bool:
    """Tell a Result, whose module needs this one."""
    return isinstance(getattr(value, "state", None), State) and hasattr(value, "realization")


def inherited(result: "Result", options: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
    """Return the last arrays, less those that the options give anew, and the result's model."""
    replaced = [names for names, own in _PARTS.items() if options.keys() & own]
    model = model_among(result.parameters) | {"sites": np.prod(cells_of(result.parameters))}
    if "absorb" in result.parameters and "matrix" not in options:
        model["absorb"] = result.parameters["absorb"]
    if np.ptp(result.realization) == len(result.realization) - 1:
        model["first_realization"] = result.realization[0]
    if len(result.realization) > 1:
        model["realizations"] = len(result.realization)
    gone = {name for names in replaced for name in names}
    gone |= {name for name, filling in FILLED_BY.items() if options.keys() & filling}
    if any(np.array_equal(options.get(name, 1), 0) for name in FILLED_BY["bath"]):
        gone |= {"temperature", "chemical_potential"}
    arrays = {n: a for n, a in vars(result.state).items() if a is not None and n not in gone}
    if "matrix" in options:  # which is the whole of the lattice
        model = {name: v for name, v in model.items() if name not in _REPLACED_BY_MATRIX}
        axes = result.state.q.ndim - 1
        arrays = {name: a.reshape(*a.shape[:-axes], -1) for name, a in arrays.items()}
    return arrays, model


def model_behind(dataset: "Dataset") -> dict[str, Any]:
    """Return the model among the attributes, or in the result file whose group /state it is."""
    model = model_among(dataset.attrs) | traces_among(dataset.attrs)
    source = dataset.encoding.get("source")
    if not model and isinstance(source, str):
        with suppress(_core.InputError):  # it is another file
            parameters = _core.load(source)["parameters"]
            model = model_among(parameters) | traces_among(parameters)
    # Other programs' attributes of these names may hold anything. The arrays tell the shape.
    return {
        name: v
        for name, v in model.items()
        if np.asarray(v).dtype.kind in "Uiuf" and (np.ndim(v) == 0 or name.startswith("drive_"))
    }
