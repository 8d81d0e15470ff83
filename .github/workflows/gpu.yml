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
    # The runner needs a GPU, the CUDA Toolkit on its PATH, and the packages of `scripts/setup test`.
    runs-on: [self-hosted, linux, gpu]
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
      - name: Tests, compute-sanitizer and the benchmark
        run: scripts/verify-gpu
      - uses: actions/upload-artifact@v4
        with:
          name: gpu-benchmark
          path: results/gpu.json
