"""Symplectic integration of the disordered discrete nonlinear Schrödinger lattice.

>>> result = ddnls.run(realizations=8, t_end=1e4)  # the paper's setting
>>> result["m2"]                                   # [realization, sample]
>>> ddnls.plot(result)
"""

from . import _core
from ._averages import Averages
from ._core import InputError
from ._figure import plot
from ._mode_packets import mode_observables, mode_packet
from ._modes import NormalModes, normal_modes
from ._result import Result
from ._run import Interrupted, load, merge, resume, run
from ._scheme import Scheme, schemes
from ._simulation import Simulation
from ._snapshot import Snapshot
from ._state import State
from ._sweep import sweep

__version__: str = _core.version()

__all__ = [
    "Averages",
    "InputError",
    "Interrupted",
    "NormalModes",
    "Result",
    "Scheme",
    "Simulation",
    "Snapshot",
    "State",
    "load",
    "merge",
    "mode_observables",
    "mode_packet",
    "normal_modes",
    "plot",
    "resume",
    "run",
    "schemes",
    "sweep",
]
