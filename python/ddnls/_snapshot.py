"""The states that a run has kept on its way."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial

from ._averages import Averages
from ._state import State


class Snapshot:
    """The state of every realization at one sample.

    Attributes:
        step: The sample's step.
        time: Its time.
    """

    def __init__(
        self,
        step: int,
        time: float,
        read: Callable[[], State],
        read_averages: Callable[[], Averages | None] = lambda: None,
    ) -> None:
        self._read_averages = read_averages
        self.step = step
        self.time = time
        self._read = read

    @property
    def state(self) -> State:
        """The state, read anew each time. A missing or damaged file is an InputError."""
        return self._read()

    @property
    def averages(self) -> Averages | None:
        """The time averages up to this step, likewise; None without `average_every`."""
        return self._read_averages()

    def __repr__(self) -> str:
        return f"<ddnls.Snapshot at step {self.step}, t = {self.time:g}>"

    def __reduce__(self) -> tuple[object, ...]:
        # With its numbers, since a pickle may outlive the file.
        readers = (partial(deepcopy, content) for content in (self.state, self.averages))
        return Snapshot, (self.step, self.time, *readers)
