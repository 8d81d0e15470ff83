name: GPU

# Not on pull requests: they would run a stranger's code on the self-hosted machine.
on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  verify:
    # The runner needs a GPU, the CUDA Toolkit on its PATH, a compiler, HDF5 and Python.
    # The actions need version 2.327.1 of it, or later.
    runs-on: [self-hosted, linux, gpu]
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v7
      - name: Bits, tests, compute-sanitizer, the benchmark and a profile
        run: scripts/verify-gpu
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}  # the figures are wanted after a failed check too
        with:
          name: gpu-benchmark
          path: results/
