"""A simulation that its caller steps."""

import threading
from collections.abc import Callable
from typing import Any

from typing_extensions import Unpack

from . import _core
from ._listener import Listener
from ._options import Count, SimulationOptions, keyword_errors, make_request
from ._state import Array, State, shaped


class Simulation:
    """An ensemble that you step yourself, to compute your own observables.

    It takes the keywords of `run`, but for the end, the samples and the files. It gives the same
    warnings. Looking at it never changes its trajectory.
    After Ctrl-C it stands at a whole step, and can go on.

    Examples:
        >>> simulation = ddnls.Simulation(realizations=4)
        >>> simulation.advance_to(100)
        >>> peak = abs(simulation.state.psi).max(axis=1)
    """

    def __init__(self, **options: Unpack[SimulationOptions]) -> None:
        with keyword_errors():
            request = make_request(options)
            self._native = _core.Simulation(request)
        self._quiet = request.quiet
        self._lock = threading.Lock()  # the native calls release the GIL
        self.advance(0)  # gives the warnings about the initial state

    def advance(self, steps: Count = 1) -> None:
        """Take that many steps."""
        if not (0 <= steps <= 2**53 and steps == int(steps)):
            raise _core.InputError(f"steps is {steps}, but must be a whole number from 0 to 2^53")
        self._step_by(lambda listener: self._native.advance(int(steps), listener))

    def advance_to(self, time: float) -> None:
        """Go to the first whole step at or past this time."""
        self._step_by(lambda listener: self._native.advance_to(float(time), listener))

    def _step_by(self, call: Callable[[Listener], BaseException | None]) -> None:
        with self._lock, keyword_errors(), Listener(self._quiet) as listener:
            error = call(listener)
        if error is not None:
            raise error

    @property
    def parameters(self) -> dict[str, Any]:
        """What defines the simulation, with the chosen `tau`."""
        everything = self._native.parameters()
        return {
            name: everything[name]
            for name in everything
            if name not in ("steps", "samples_per_decade")
        }

    @property
    def steps_done(self) -> int:
        """The steps taken so far."""
        with self._lock:
            return self._native.steps_done()

    @property
    def time(self) -> float:
        """The steps done times tau."""
        with self._lock:
            return self._native.time()

    @property
    def state(self) -> State:
        """A copy of the state now."""
        with self._lock:
            return State(**shaped(self._native.state(), self._native.parameters()))

    @property
    def observables(self) -> dict[str, Array]:
        """Each observable now, with one value a realization."""
        with self._lock:
            return self._native.observables()
