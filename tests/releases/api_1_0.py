"""A user's program, written against release 1.0.0 with every public name.

It must keep working as it is. It writes to the working directory.
"""

import dataclasses
from pathlib import Path

import numpy as np

import ddnls

assert ddnls.__version__ >= "1.0.0"
mine = ddnls.Scheme([("A", 0.5), ("H", 1), ("A", 0.5)], name="mine", order=2)
assert (mine.flows, mine.name, mine.order) == (ddnls.schemes()["LF"].flows, "mine", 2)
Path("scheme.txt").write_text("A 0.5\nH 1\nA 0.5\n")
Path("run.toml").write_text("beta = 1\n")

model = {"sites": 64, "disorder": 3, "boundary": "periodic", "packet_width": 5, "density": 2}
method = {"hopping": "banded", "tau": 0.015625, "tolerance": 1e-2, "lyapunov": True, "seed": 7}
hardware = {"backend": "cpu", "kernel": "auto", "device": 0, "threads": 1, "quiet": True}
saving = {"checkpoint_every": "5m", "wall_time": 1000, "csv": "a.csv", "force": True}
for first, scheme in enumerate([{"scheme": mine}, {"scheme_file": "scheme.txt"}]):
    shard = ddnls.run(
        **model | method | hardware | saving | scheme,
        config="run.toml",
        realizations=1,
        first_realization=first,
        steps=8,
        sample_every=32,
        output=f"{first}.h5",
        final_state="state.csv",
    )
assert ddnls.merge("both.h5", ["0.h5", "1.h5"], force=True) is None
result = ddnls.resume("both.h5", t_end=1, **hardware)
assert isinstance(result, ddnls.Result)
assert result.parameters.items() >= (model | method | {"beta": 1, "steps": 64}).items()
assert (result.finished, result.steps_done, result.non_finite) == (True, 64, [])
assert (result.scheme, result.engine[:3]) == (mine, "cpu")
assert (list(result.realization), list(result.step)) == ([0, 1], [0, 32, 64])
assert (result.time[-1], len(result.elapsed)) == (1, 3)
assert "m2" in result
assert result["m2"] is result.observables["m2"]
assert result["log10_m2_mean"] is result.statistics["log10_m2_mean"]
assert result.profiles["deviation"].shape == (3, 64)
assert ddnls.load("both.h5").to_xarray()["m2"].dims == ("realization", "time")
released_fields = [getattr(result, field.name) for field in dataclasses.fields(result)[:13]]
assert ddnls.Result(*released_fields).state is result.state
assert len(ddnls.plot(result, "both.h5", panels=["m2", "lyapunov"], labels=["a", "b"]).axes) == 2

state = shard.state
for initial in ("state.csv", ddnls.State(state.epsilon, state.q, state.p, state.dq, state.dp)):
    again = ddnls.run(initial=initial, tau=0.1, steps=0, samples_per_decade=3)
    np.testing.assert_array_equal(again.state.psi, state.psi)

simulation = ddnls.Simulation(epsilon=[0.5], psi=[2], beta=1, tau=0.25, scheme=mine.flows)
simulation.advance()
simulation.advance(steps=1)
simulation.advance_to(time=1)
assert (simulation.steps_done, simulation.time, simulation.parameters["tau"]) == (4, 1, 0.25)
np.testing.assert_allclose(simulation.state.psi, [[2 * np.exp(-4.5j)]])
np.testing.assert_allclose(simulation.observables["norm"], [4])

assert issubclass(ddnls.Interrupted, KeyboardInterrupt)
assert issubclass(ddnls.InputError, ValueError)
try:
    ddnls.run(tau=0)
except ddnls.InputError:
    print("all of 1.0 works")
