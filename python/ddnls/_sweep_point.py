"""One point of a sweep: its result files, and the runs that bring them up to date."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._core import InputError
from ._listener import Listener
from ._options import make_request
from ._result import Result, make_result
from ._run import conclude
from ._scheme import Scheme
from ._state import State, make_state

USUAL_END = 1e4
_OWN_ARRAYS = ("initial", "epsilon", "psi", "hopping_1", "hopping_2", "hopping_3")
# What a function given as `initial` has built into its State.
_IN_THE_STATE = (
    *_OWN_ARRAYS,
    "disorder",
    "hopping_disorder",
    "packet_width",
    "density",
    "energy_density",
    "columns",
)


class Stopped(Exception):
    """The sweep is to end."""


class _Silent(Listener):
    """Only stops a run. Its warnings are in its result."""

    def __init__(self, stop: threading.Event) -> None:
        super().__init__(quiet=True)
        self._stop = stop

    def progress(self, step: int, steps: int, t: float) -> None:
        if self._stop.is_set():
            raise Stopped

    def warning(self, text: str) -> None:
        pass


@dataclass
class Point:
    """Its realizations are in NAME.h5, and those added later, from K on, in NAME,from=K.h5."""

    name: str
    options: Mapping[str, Any]
    folder: Path | None
    stop: threading.Event
    deadline: float | None = None
    warnings: list[str] = field(default_factory=list)

    def plan(self) -> tuple[dict[str, Any], range, dict[str, Any]]:
        """Check the options. Return the parameters, the realizations and the execution."""
        options = dict(self.options)
        if callable(options.get("initial")):
            options |= {"initial": None, "packet_width": 1}
        request = make_request(options)
        parameters, _, first, count = request.plan()
        return parameters, range(first, first + count), request.execution()

    def results(self, threads: int) -> Iterator[Result]:
        """Yield the runs that hold the point's realizations, and perhaps more of them."""
        _, wanted, execution = self.plan()
        first = wanted.start
        while first < wanted.stop:
            later = f",from={first}" if first > wanted.start else ""
            file = self.folder and self.folder / f"{self.name}{later}.h5"
            if file is not None and file.exists():
                result = self._take_up(file, first, threads)
            else:
                options = self._part(first, wanted.stop - first)
                request = make_request(options | self._limits(threads) | {"output": file})
                result = conclude(*_core.run(request, _Silent(self.stop)))
            self.warnings += result.warnings
            yield result
            if _is_short(result, execution):
                raise Stopped
            first += len(result.realization)

    def _limits(self, threads: int) -> dict[str, Any]:
        left = None if self.deadline is None else self.deadline - time.monotonic()
        if self.stop.is_set() or (left is not None and left <= 0):
            raise Stopped
        return {"threads": threads, "wall_time": left}

    def _part(self, first: int, count: int) -> dict[str, Any]:
        """Return the options for these realizations; but a user's own arrays stay as they are."""
        options = dict(self.options)
        make: Callable[..., State] | None = None
        if callable(options.get("initial")):
            make = options.pop("initial")
        arrays = [name for name in _OWN_ARRAYS if options.get(name) is not None]
        if np.ndim(options.get("hopping", "")) > 0:
            arrays.append("hopping")
        if not arrays:
            options |= {"first_realization": first, "realizations": count}
        if make is None:
            return options
        state = make(**options)
        return {n: v for n, v in options.items() if n not in (*_IN_THE_STATE, *arrays)} | {
            "initial": state
        }

    def _take_up(self, file: Path, first: int, threads: int) -> Result:
        stored = make_result(_core.load(file))
        request = make_request(self._part(first, len(stored.realization)))
        if differences := _differences(stored, request):
            raise InputError(
                f"{file} is of a run that differs in {', '.join(differences)}; take another folder"
            )
        execution = {name: value for name, value in request.execution().items() if value != ""}
        if not _is_short(stored, execution):
            return stored
        if "steps" not in execution:
            execution.setdefault("t_end", USUAL_END)
        resuming = make_request(execution | self._limits(threads), resuming=True)
        return conclude(*_core.resume(file, resuming, _Silent(self.stop)))


def _is_short(result: Result, execution: Mapping[str, Any]) -> bool:
    if "steps" in execution:
        return bool(result.steps_done < execution["steps"])
    reached = result.steps_done * abs(result.parameters["tau"])
    return bool(reached < abs(execution.get("t_end", USUAL_END)) * (1 - 2**-50))


def _differences(stored: Result, request: _core.Request) -> list[str]:
    """Name what sets a stored run apart from the requested one, but for how far it goes."""
    asked, (flows, *_), first, count = request.plan()
    have = stored.parameters
    # The step is 0 while it is still to be chosen. A scheme is its flows.
    ignored = {"steps", "scheme", *(["tau"] if asked["tau"] == 0 else [])}
    names = [n for n in asked | have if n not in ignored and asked.get(n) != have.get(n)]
    if Scheme(flows, asked["scheme"]).flows != stored.scheme.flows:
        names.append("scheme")
    if list(stored.realization) != list(range(first, first + count)):
        names.append("realizations")
    if not names and not {"disorder", "hopping_disorder", "density"} <= asked.keys():
        names += [] if _starts_from(stored, make_state(request.start(), asked)) else ["its start"]
    return names


def _starts_from(stored: Result, start: State) -> bool:
    """The first state is not kept, but its lattice and its sample tell one from another."""
    for name in ("epsilon", "hopping_1", "hopping_2", "hopping_3"):
        one, other = (
            1 if (a := vars(state)[name]) is None else a for state in (start, stored.state)
        )
        if not np.allclose(one, other, rtol=1e-12, atol=1e-12):
            return False
    same = {name: stored.parameters[name] for name in ("beta", "power", "boundary")}
    sample = _core.Simulation(
        make_request(
            same
            | {
                "initial": replace(start, dq=None, dp=None),
                "scheme": "ABC2",
                "tau": 1e-100,
                "backend": "cpu",
            }
        )
    ).observables()
    # An eigensolver's last digits depend on the machine, and floats round the state.
    close = 1e-9 if stored.parameters["precision"] == "double" else 1e-5
    return all(
        np.allclose(sample[name], stored[name][:, 0], rtol=close, atol=close * scale)
        for name, scale in (("energy", sample["norm"].max()), ("norm", 0), ("m2", 1), ("centre", 1))
    )
