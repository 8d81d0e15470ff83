"""The user's own unit cell or matrix, on its way from Python's objects into the library."""

import json
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import InputError
from ._lattice import GraphName

GRAPH_KEYWORDS = ("lattice", "matrix", "positions")


def is_file_or_name(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike) and not isinstance(value, GraphName)


@contextmanager
def _blaming(keyword: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{keyword}: {error}") from None


def _toml(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real | np.floating):
        return repr(float(value))
    if isinstance(value, numbers.Complex | np.complexfloating):
        return _toml([complex(value).real, complex(value).imag])
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return f"[{', '.join(map(_toml, value))}]"
    return '""'  # which the parser refuses, saying what belongs there


def _with_real_parts(bond: object) -> object:
    if isinstance(bond, Sequence | np.ndarray) and len(bond) == 4:
        *ends, value = bond
        if isinstance(value, complex | np.generic | np.ndarray) and np.iscomplexobj(value):
            return [*ends, value.real, value.imag]
    return bond


def _cell(keys: Mapping[Any, Any]) -> _core.Graph:
    """Read it as a file is read. Each item has a line, by which an error finds its name."""
    lines: list[tuple[str, str]] = []
    for key, value in keys.items():
        head = f"{json.dumps(str(key), ensure_ascii=False)} = "
        items = value.tolist() if isinstance(value, np.ndarray) else value
        if isinstance(items, Sequence) and not isinstance(items, str | bytes):
            items = map(_with_real_parts, items) if key == "bonds" else items
            inner = [(f"{key}[{k}]: ", f"{_toml(item)},") for k, item in enumerate(items)]
            lines += [("", f"{head}["), *inner, ("", "]")]
        elif value is not None:
            lines.append(("", head + _toml(value)))
    try:
        return _core.Graph.of_cell("".join(f"{text}\n" for _, text in lines))
    except InputError as error:
        named = re.sub(r"^line (\d+): ", lambda line: lines[int(line[1]) - 1][0], str(error))
        raise InputError(named) from None


def _numbers(values: object, kinds: str, wanted: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise InputError("it has masked values")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("its rows differ in length") from None
    if array.dtype.kind not in kinds:
        found = type(values).__name__ + (f" of {array.dtype}" if array.ndim else "")
        raise InputError(f"it must be a file's name or {wanted}, not a {found}")
    return array


def _positions(given: Any) -> NDArray[np.float64]:  # noqa: ANN401
    """Return [site, axis]."""
    if is_file_or_name(given):
        return _core.read_positions(os.fsdecode(given))
    array = _numbers(given, "iuf", "an array of real numbers")
    axes = array.shape[-1] if array.ndim > 1 else 1
    if array.ndim == 0 or array.size == 0 or axes > 3:
        raise InputError(f"it has the shape {array.shape}, not [site] or [site, up to 3 axes]")
    return np.ascontiguousarray(array.reshape(-1, axes), float)


def _matrix(given: Any, positions: NDArray[np.float64] | None) -> _core.Graph:  # noqa: ANN401
    if is_file_or_name(given):
        return _core.Graph.of_file(os.fsdecode(given), positions)
    sparse = hasattr(given, "tocoo")
    matrix = given if sparse else _numbers(given, "biufc", "a dense or sparse matrix of numbers")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"it has the shape {matrix.shape}, but must be square")
    sites = matrix.shape[0]
    if positions is not None and len(positions) != sites:
        raise InputError(f"it has {sites} sites, but positions has {len(positions)} rows")
    if sparse:
        entries = given.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    rows, columns = (np.ascontiguousarray(ends, np.int32) for ends in (rows, columns))
    values = np.ascontiguousarray(values, complex)
    return _core.Graph.of_entries(sites, rows, columns, values, positions)


def stated_graph(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the three keywords that the options give, or their config file."""
    given = {name: options[name] for name in GRAPH_KEYWORDS if name in options}
    if not is_file_or_name(options.get("config")):
        return given
    pairs = [("config", os.fsencode(options["config"])), *((name, b"") for name in given)]
    merged = _core.with_config(pairs)
    return {name: merged[name] for name in GRAPH_KEYWORDS if name in merged} | given


def made_graph(stated: Mapping[str, Any]) -> _core.Graph | None:
    """Return what they describe, unless all are names and files, which the library reads itself."""
    if all(map(is_file_or_name, stated.values())):
        return None
    if "matrix" in stated:
        if "lattice" in stated:
            raise InputError("matrix and lattice exclude each other")
        with _blaming("positions"):
            positions = _positions(stated["positions"]) if "positions" in stated else None
        with _blaming("matrix"):
            return _matrix(stated["matrix"], positions)
    if "positions" in stated:
        raise InputError("positions needs matrix; a cell has its own")
    if isinstance(lattice := stated["lattice"], GraphName):
        return lattice.graph
    if not isinstance(lattice, Mapping):
        raise TypeError(
            f"lattice must be a name, a file or a dict, not a {type(lattice).__name__}; "
            "give H itself as matrix"
        )
    with _blaming("lattice"):
        return _cell(lattice)
