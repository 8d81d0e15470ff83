"""Symplectic integration of the disordered discrete nonlinear Schrödinger lattice.

>>> result = ddnls.run(realizations=8, t_end=1e4)  # the paper's setting
>>> result["m2"]                                   # [realization, sample]
>>> ddnls.plot(result)
"""

from . import _core
from ._core import InputError
from ._figure import plot
from ._result import Result
from ._run import Interrupted, load, merge, resume, run
from ._scheme import Scheme, schemes
from ._simulation import Simulation
from ._state import State

__version__: str = _core.version()

__all__ = [
    "InputError",
    "Interrupted",
    "Result",
    "Scheme",
    "Simulation",
    "State",
    "load",
    "merge",
    "plot",
    "resume",
    "run",
    "schemes",
]
