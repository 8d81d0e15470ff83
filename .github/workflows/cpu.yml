name: CPU

on: [push, pull_request]

permissions:
  contents: read

# The scripts install their own packages.
jobs:
  tests:
    runs-on: ubuntu-latest
    container:
      image: debian:12
      options: --init --shm-size 1g  # the tests kill processes, and run several MPI ranks
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - run: scripts/test

  linters-and-site:
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 20
    steps:
      - name: Git, which lists the files to check
        run: |
          apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates git
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v7
      - run: scripts/lint clang-format shellcheck ruff mypy
      - run: scripts/docs
      - uses: actions/upload-artifact@v7
        with:
          name: site
          path: build/site
