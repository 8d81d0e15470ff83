"""Write the files of this folder, with NumPy, SciPy, networkx, pandas and gfortran.

real_*, complex_* and grid_* each hold one matrix, which tests/matrix_file_test.cpp also has.
"""

import subprocess
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.io
from scipy import sparse

FORTRAN = """
integer :: l(5) = [1, 1, 2, 2, 3], m(5) = [1, 2, 1, 3, 2], k
complex(8) :: h(5) = [(0.5, 0), (-1, 0.25), (2, 0), (0, -0.125), (0, 0)]
open(1, file='complex_fortran.dat')
write(1, *) 4, 4, (0d0, 0d0)
open(2, file='complex_fortran.mtx')
write(2, '(A)') '%%MatrixMarket matrix coordinate complex general'
write(2, *) 4, 4, 5
do k = 1, 5
  write(1, *) l(k), m(k), h(k)
  write(2, '(2I5, 2D24.16)') l(k), m(k), h(k)
end do
end
"""
real = np.array([[0.5, -1, 0, 0], [-1, 0, 0.25, 2], [0, 0.25, 0, 0], [0, 2, 0, -3]])
general = np.zeros((4, 4), complex)
general[[0, 0, 1, 1], [0, 1, 0, 2]] = 0.5, -1 + 0.25j, 2, -0.125j

for kind in ("csr", "csc", "coo", "dia"):
    sparse.save_npz(f"complex_{kind}.npz", sparse.csr_array(general).asformat(kind))
sparse.save_npz("complex_bsr.npz", sparse.bsr_matrix(general, blocksize=(2, 1)), compressed=False)
# With the keys that SciPy has announced for two axes, and has for others.
np.savez_compressed(
    "complex_coords.npz",
    format="coo",
    shape=general.shape,
    coords=general.nonzero(),
    data=general[general != 0],
)
np.save("complex_c.npy", general)
np.save("complex_fortran_order.npy", np.asfortranarray(general, ">c8"))
np.savez_compressed("complex_dense.npz", H=general)
scipy.io.mmwrite("complex_array.mtx", general)
scipy.io.mmwrite("real_array.mtx", real)
scipy.io.mmwrite("real_coordinate.mtx", sparse.coo_array(real))

graph = nx.from_numpy_array(real)
nx.write_edgelist(graph, "real_networkx.edgelist")
nx.write_weighted_edgelist(graph.to_directed(), "real_directed.edgelist")
nx.to_pandas_edgelist(graph).to_csv("real_pandas.csv")
np.savetxt("real_savetxt.txt", np.c_[np.argwhere(real) + 1, real[real != 0]])

grid = nx.grid_2d_graph(2, 3)
nx.write_edgelist(grid, "grid_networkx.edgelist")
np.save("grid_bool.npy", nx.to_numpy_array(grid, dtype=bool))
np.save("grid_int.npy", nx.to_numpy_array(grid, dtype=np.int8))
scipy.io.mmwrite("grid_pattern.mtx", nx.to_scipy_sparse_array(grid), field="pattern")
np.save("positions.npy", np.asfortranarray(list(grid)))
np.savetxt("positions.csv", list(grid), "%.1f", ",", header="x,y", comments="")

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "write.f90").write_text(FORTRAN)
    subprocess.run(["gfortran", "write.f90", "-o", "write"], cwd=folder, check=True)
    subprocess.run([Path(folder, "write")], check=True)
