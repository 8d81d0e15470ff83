"""A user's program, written against release 1.2.0 with every public name that it added.

It must keep working as it is. It writes to the working directory.
"""

import pickle

import numpy as np
from matplotlib import pyplot

import ddnls

fast = {"scheme": "auto", "precision": "auto", "tolerance": 1e-3, "beta": 0.04}
start = ddnls.mode_packet(sites=300, disorder=8, packet_width=3, density=0.5, realizations=2)
result = ddnls.run(**fast, initial=start, steps=2, snapshots=2, output="run.h5", force=True)
assert (result.parameters["precision"], result.parameters["snapshots"]) == ("auto", 2)
assert result.gears[0]["precision"] == "single"
assert {"m2", "log10_m2_mean"} < set(result.keys())
assert result.provenance.keys() >= {"version", "commit", "compiler"}
assert result.to_xarray().attrs["version"] == ddnls.__version__
last = ddnls.load("run.h5").snapshots[-1]
assert isinstance(last, ddnls.Snapshot)
assert (last.step, last.time, (last.state.q == result.state.q).all()) == (2, 4, True)

modes = ddnls.normal_modes(start, 1, boundary="fixed")
assert isinstance(modes, ddnls.NormalModes)
assert modes.frequencies.shape == modes.centres.shape == (300,)
np.testing.assert_allclose(abs(modes.amplitudes(modes.vectors[7]))[7], 1)
assert (ddnls.normal_modes(start, realization=1).centres == modes.centres).all()
moments = ddnls.mode_observables(result)
np.testing.assert_allclose(moments["participation"][:, 0], 3, rtol=1e-5)
assert moments["m2"].shape == moments.entropy.shape == (2, len(moments["time"]))

simulation = ddnls.Simulation(sites=300, scheme="LN2P", tau=0.1, precision="single")
simulation.advance(3)
simulation.save("saved.h5", force=True)
for other in (ddnls.Simulation.load("saved.h5", threads=1), pickle.loads(pickle.dumps(simulation))):
    assert (other.steps_done, (other.state.q == simulation.state.q).all()) == (3, True)

data = ddnls.sweep(
    {"disorder": [6, 8], "seed": [1]},
    folder="study",
    observe={"mode": ddnls.mode_observables},
    **fast | {"initial": ddnls.mode_packet, "sites": 300, "t_end": 4, "snapshots": 1},
)
assert data["mode_m2"].dims == data["m2"].dims == ("disorder", "seed", "realization", "time")
assert (data["sample_time"] == data["time"]).all()
assert (data["failure"] == "").all()
assert (data["warnings"] == "").all()

figure, axes = pyplot.subplots()
assert ddnls.plot(result, panels="m2", ax=axes) is figure
print("all of 1.2 works")
