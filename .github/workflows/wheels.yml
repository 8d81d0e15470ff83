name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    container: quay.io/pypa/manylinux_2_28_x86_64
    strategy:
      matrix:
        python: [cp310, cp311, cp312, cp313, cp314]
    steps:
      - uses: actions/checkout@v7
      # CUDA 12 still compiles for the V100, and runs with older drivers.
      - name: HDF5, OpenBLAS and the CUDA Toolkit
        run: |
          dnf install -y epel-release dnf-plugins-core
          dnf config-manager --add-repo \
            https://developer.download.nvidia.com/compute/cuda/repos/rhel8/x86_64/cuda-rhel8.repo
          dnf install -y hdf5-devel zlib-devel openblas-devel cuda-nvcc-12-8 cuda-cudart-devel-12-8 libcublas-devel-12-8
          echo /usr/local/cuda-12.8/bin >> "$GITHUB_PATH"
      - name: Build and repair
        run: scripts/wheel -Ccmake.define.DDNLS_CUDA=ON -Ccmake.define.DDNLS_BLAS=ON
        env:
          PYTHON: /opt/python/${{ matrix.python }}-${{ matrix.python }}/bin/python
      - uses: actions/upload-artifact@v7
        with:
          name: wheel-${{ matrix.python }}
          path: dist/*.whl

  # On a system that has none of the libraries, a wheel must give the bits of every release.
  test:
    needs: build
    runs-on: ubuntu-latest
    container: python:3.13-slim
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: wheel-cp313
      - run: pip install ./*.whl h5py pytest xarray
      - run: DDNLS_BUILD=/usr/local pytest tests/python/test_releases.py
