"""One point of a sweep: its result files, and the runs that bring them up to date."""

import hashlib
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._listener import Listener
from ._mode_packets import mode_packet
from ._options import make_request
from ._result import Result, make_result
from ._run import conclude
from ._starts import ARRAYS
from ._state import SITE_TABLES, noise_seed_among

USUAL_END = 1e4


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
        request = make_request(self._without_function())
        parameters, first, count = request.plan()
        count = max(count, self._made)
        return parameters, range(first, first + count), request.execution()

    def differences(self) -> Iterator[str]:
        """Say which of the point's files were made with other options."""
        _, wanted, _ = self.plan()
        first = wanted.start
        while first < wanted.stop and (file := self._file(first, wanted)) and file.exists():
            count = len(_core.load(file)["realization"])
            if names := make_request(self._part(first, count)).differs_from(file):
                yield f"{file} is of a run that differs in {', '.join(names)}"
            first += count

    def results(self, threads: int) -> Iterator[Result]:
        """Yield the runs that hold the point's realizations, and perhaps more of them."""
        _, wanted, execution = self.plan()
        first = wanted.start
        earlier: set[bytes] = set()
        while first < wanted.stop:
            if (file := self._file(first, wanted)) and file.exists():
                result = self._take_up(file, execution, threads)
            else:
                options = self._part(first, wanted.stop - first)
                request = make_request(options | self._limits(threads) | {"output": file})
                result = conclude(*_core.run(request, _Silent(self.stop)))
            self.warnings += result.warnings
            if earlier & (starts := _starts(result)):
                self.warnings.append(
                    f"some realizations from {first} on are identical to earlier ones; a given "
                    "start must follow first_realization"
                )
            earlier |= starts
            yield result
            if _is_short(result, execution):
                raise Stopped
            first += len(result.realization)

    @cached_property
    def _made(self) -> int:
        """How many realizations the user's function makes of its own accord."""
        function = self.options.get("initial")
        told = self.options.get("realizations") is not None
        if told or function is mode_packet or not callable(function):
            return 1
        try:
            return make_request(self.options).plan()[2]
        except Exception:  # the point's run will report it
            return 1

    def _file(self, first: int, wanted: range) -> Path | None:
        later = f",from={first}" if first > wanted.start else ""
        return self.folder and self.folder / f"{self.name}{later}.h5"

    def _without_function(self) -> dict[str, Any]:
        """Return options that are quick to check."""
        made = callable(self.options.get("initial"))
        return {**self.options, **({"initial": None, "packet_width": 1} if made else {})}

    def _limits(self, threads: int) -> dict[str, Any]:
        left = None if self.deadline is None else self.deadline - time.monotonic()
        if self.stop.is_set() or (left is not None and left <= 0):
            raise Stopped
        return {"threads": threads, "wall_time": left}

    def _part(self, first: int, count: int) -> dict[str, Any]:
        """Return the options for these realizations, unless the user's own arrays hold several."""
        plain = self._without_function()
        own = np.ndim(plain.get("hopping", "")) or any(
            plain.get(n) is not None for n in ("initial", *ARRAYS)
        )
        if self._made > 1 or (own and make_request(plain | {"realizations": None}).plan()[2] > 1):
            return dict(self.options)
        return {**self.options, "first_realization": first, "realizations": count}

    def _take_up(self, file: Path, execution: Mapping[str, Any], threads: int) -> Result:
        stored = make_result(_core.load(file))
        if not _is_short(stored, execution):
            return stored
        options = {name: value for name, value in execution.items() if value != ""}
        if "steps" not in options:
            options.setdefault("t_end", USUAL_END)
        resuming = make_request(options | self._limits(threads), resuming=True)
        return conclude(*_core.resume(file, resuming, _Silent(self.stop)))


def _starts(result: Result) -> set[bytes]:
    """Return a digest of each realization's lattice and first sample."""
    lattice = [getattr(result.state, name) for name in SITE_TABLES]
    arrays = [a for a in lattice if a is not None] + [result[n][:, 0] for n in ("energy", "m2")]
    if noise_seed_among(result.parameters):  # each has its own noise
        arrays.append(result.realization)
    return {
        hashlib.sha256(b"".join(array[r].tobytes() for array in arrays)).digest()
        for r in range(len(result.realization))
    }


def _is_short(result: Result, execution: Mapping[str, Any]) -> bool:
    if "steps" in execution:
        return bool(result.steps_done < execution["steps"])
    if execution.get("t_end", 0) < 0 < result.parameters["tau"]:
        return True  # it has gone the other way, which a resume refuses
    reached = result.steps_done * abs(result.parameters["tau"])
    return bool(reached < abs(execution.get("t_end", USUAL_END)) * (1 - 2**-50))
