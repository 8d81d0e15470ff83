"""The states that a run has kept on its way."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial

from ._state import State


class Snapshot:
    """The state of every realization at one sample.

    Attributes:
        step: The sample's step.
        time: Its time.
    """

    def __init__(self, step: int, time: float, read: Callable[[], State]) -> None:
        self.step = step
        self.time = time
        self._read = read

    @property
    def state(self) -> State:
        """The state, read anew each time. A missing or damaged file is an InputError."""
        return self._read()

    def __repr__(self) -> str:
        return f"<ddnls.Snapshot at step {self.step}, t = {self.time:g}>"

    def __reduce__(self) -> tuple[object, ...]:
        # With its numbers, since a pickle may outlive the file.
        return Snapshot, (self.step, self.time, partial(deepcopy, self.state))
