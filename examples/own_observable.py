"""Step a quasiperiodic lattice of your own, and follow the entropy of the norm's distribution."""

import numpy as np

import ddnls

sites = np.arange(400)
epsilon = 2.5 * np.cos(2 * np.pi * (np.sqrt(5) - 1) / 2 * sites)
psi = np.exp(-(((sites - 200) / 5) ** 2))

simulation = ddnls.Simulation(epsilon=epsilon, psi=psi, beta=1, tolerance=1e-8)
for time in (10, 100, 1000):
    simulation.advance_to(time)
    weight = np.abs(simulation.state.psi[0]) ** 2
    z = weight[weight > 0] / weight.sum()
    print(f"t = {simulation.time:.0f}: entropy {-z @ np.log(z):.3f}")
