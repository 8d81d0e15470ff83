"""Keywords, on their way to the option table that the command line uses too."""

import difflib
import numbers
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._labels import gridded, is_dataset, is_labelled, named_box, placed, variables_of
from ._scheme import Scheme
from ._state import RingState, State, real_rows

Path = str | os.PathLike[str]
Count = int | float  # 1e6 is a count too


class HardwareOptions(TypedDict, total=False):
    backend: Literal["auto", "cpu", "cuda", "reference"]
    kernel: Literal["auto", "fused", "elementwise"]
    device: int
    threads: int | None
    config: Path | None
    quiet: bool


class ResumeOptions(HardwareOptions, total=False):
    t_end: float | None
    steps: Count | None
    checkpoint_every: float | str
    wall_time: float | str | None
    csv: Path | None
    final_state: Path | None
    force: bool


class SimulationOptions(HardwareOptions, total=False):
    sites: Count
    shape: str | Sequence[int] | None
    disorder: float
    beta: float
    power: float
    hopping_disorder: float
    boundary: Literal["fixed", "periodic"]
    packet_width: Count
    density: float
    energy_density: float | None
    seed: int
    realizations: Count
    first_realization: Count
    # The mapping is an xarray.Dataset.
    initial: Path | State | Mapping[Any, ArrayLike] | Callable[..., State] | None
    columns: str | Sequence[str] | None
    epsilon: ArrayLike | None
    psi: ArrayLike | None
    scheme: str | Scheme | Sequence[tuple[str, float]]
    scheme_file: Path | None
    tau: float | None
    tolerance: float | None
    precision: Literal["double", "single", "auto"]
    lyapunov: bool
    deviations: Count | None
    hopping: Literal["banded", "dense"] | ArrayLike
    hopping_1: ArrayLike | None
    hopping_2: ArrayLike | None
    hopping_3: ArrayLike | None


class RunOptions(SimulationOptions, ResumeOptions, total=False):
    samples_per_decade: Count | None
    sample_every: Count | None
    snapshots: Count
    output: Path | None


_NAMES = [name.replace("-", "_") for name in _core.option_names()] + ["config", "quiet"]
_ARRAYS = ("epsilon", "psi", "hopping_1", "hopping_2", "hopping_3")
# What a function that is given as `initial` builds into its State.
_IN_A_STATE = (
    *_ARRAYS,
    "columns",
    "disorder",
    "hopping_disorder",
    "packet_width",
    "density",
    "energy_density",
)
_FLAG = re.compile(r"(?:^|(?<=[ (]))--(" + "|".join(_core.option_names()) + r")(?![\w./-])")


def in_python_terms(message: str) -> str:
    """Spell the command line's options as keywords."""
    message = message.replace("add --force", "pass force=True")
    return _FLAG.sub(lambda match: match[1].replace("-", "_"), message)


@contextmanager
def keyword_errors() -> Iterator[None]:
    """Make the library's errors name keywords."""
    try:
        yield
    except (_core.InputError, RuntimeError) as error:
        raise type(error)(in_python_terms(str(error))) from None


def _as_text(name: str, value: object) -> bytes:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.bool_):
        if name not in [*_core.flag_names(), "quiet"]:
            raise TypeError(f"{name} cannot be {value}; None leaves it unset")
        return b"true" if value else b"false"
    if isinstance(value, numbers.Integral):
        return str(int(value)).encode()
    if isinstance(value, numbers.Real):
        return repr(float(value)).encode()
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsencode(value)
    raise TypeError(f"{name} cannot be of type {type(value).__name__}")


def _joined_columns(columns: object) -> str:
    if isinstance(columns, str):
        return columns
    if isinstance(columns, Sequence) and all(isinstance(name, str) for name in columns):
        return ",".join(columns)
    raise TypeError("columns must be a str, or a sequence of str")


def _with_state_made(options: dict[str, Any]) -> dict[str, Any]:
    """Call `initial` with the other options, and put its State in place of those it has used."""
    others = {name: value for name, value in options.items() if name != "initial"}
    state = options["initial"](**others)
    if not isinstance(state, State):
        raise TypeError(f"the function initial returned a {type(state).__name__}, not a State")
    used = (*_IN_A_STATE, "hopping" * (np.ndim(others.get("hopping", "")) > 0))
    return {name: value for name, value in others.items() if name not in used} | {"initial": state}


def make_request(keywords: Mapping[str, Any], *, resuming: bool = False) -> _core.Request:
    """Check and convert the keywords. None stands for the default."""
    known = _NAMES if resuming else [*_NAMES, *_ARRAYS]
    for name in keywords.keys() - known:
        close = difflib.get_close_matches(name, known, 1)
        raise TypeError(
            f"unknown option {name!r}" + (f"; did you mean {close[0]!r}?" if close else "")
        )
    options = {name: value for name, value in keywords.items() if value is not None}
    if callable(options.get("initial")) and not resuming:
        options = _with_state_made(options)
    warnings: list[str] = []
    if isinstance(options.get("initial"), RingState) and not options.keys() & {
        "boundary",
        "config",
    }:
        warnings.append("initial is from a ring, but this run has fixed ends; give its boundary")

    if np.ndim(options.get("hopping", "")) > 0 and not resuming:
        if "hopping_1" in options:
            raise _core.InputError("an array as hopping excludes hopping_1")
        options["hopping_1"] = options.pop("hopping")
    if np.ndim(options.get("shape", "")) == 1:
        options["shape"] = b"x".join(_as_text("shape", side) for side in options["shape"])
    arrays: dict[str, Any] = {name: options.pop(name) for name in _ARRAYS if name in options}
    if arrays and "initial" in options:
        raise _core.InputError("initial excludes epsilon and psi, and arrays of the hopping")
    if isinstance(options.get("initial"), State) and not resuming:
        arrays = vars(options.pop("initial"))
        if not is_labelled(arrays["q"]) and np.ndim(arrays["q"]) > 2:
            options.setdefault("shape", "x".join(map(str, np.shape(arrays["q"])[1:])))
    if is_dataset(options.get("initial")) and not resuming:
        arrays = variables_of(options.pop("initial"), warnings)
    if "columns" in options:
        if arrays:
            raise _core.InputError("columns names the columns of a file, not of arrays or a State")
        options["columns"] = _joined_columns(options["columns"])
    scheme = None
    if not isinstance(options.get("scheme", ""), str):
        scheme = options["scheme"]
        scheme = scheme if isinstance(scheme, Scheme) else Scheme(scheme)
        options["scheme"] = "LF"  # holds the place, so that conflicts with other options are found

    values = [(name.replace("_", "-"), _as_text(name, value)) for name, value in options.items()]
    request = _core.Request(values, resuming)
    arrays = {name: gridded(name, array) for name, array in arrays.items()}
    if not request.shape and (box := named_box(arrays)):
        request.shape = box
    if scheme is not None:
        request.set_scheme(scheme.flows, scheme.name, scheme.order)
    if arrays:
        rows = real_rows(placed(arrays, request.shape, warnings), request.shape)
        request.set_initial(rows, warnings)
    return request
