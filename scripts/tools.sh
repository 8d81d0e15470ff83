# shellcheck shell=bash
# For the other scripts to source: the tools that scripts/setup may have installed, and how to call CMake.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PATH=$root/build/tools/bin:$PATH
build=$root/build

# Configures $build with these arguments. A directory that is there keeps its generator.
configure() {
  local settings=(-DCMAKE_EXPORT_COMPILE_COMMANDS=ON)
  if [[ ! -f $build/CMakeCache.txt ]] && command -v ninja >/dev/null; then settings+=(-G Ninja); fi
  # CMake itself reads this variable only once.
  if [[ -n ${CUDAARCHS:-} ]]; then settings+=("-DCMAKE_CUDA_ARCHITECTURES=$CUDAARCHS"); fi
  cmake -S "$root" -B "$build" "${settings[@]}" "$@"
}

# Builds in $build. A login node has many cores, but not for one user, nor the memory for them all.
compile() {
  local cores
  cores=$(env -u OMP_NUM_THREADS nproc)
  cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cores < 8 ? cores : 8))}" "$@"
}

# Installs in build/venv what each of these files lists, unless it has been done.
python_tools() {
  local list venv=$root/build/venv
  for list in "$@"; do
    if cmp -s "$root/$list" "$venv/$list"; then continue; fi
    [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet --no-compile --disable-pip-version-check --requirement "$root/$list"
    cp "$root/$list" "$venv/"
  done
}
