# The compiler, the libraries and Python, without root:
#   conda env create -f environment.yml && conda activate ddnls && pip install .
# For GPUs, add cuda-toolkit. For a cluster, leave MPI to its modules.
name: ddnls
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - pip
  - c-compiler
  - cxx-compiler
  - cmake>=3.22
  - ninja
  - hdf5
  - zlib
  - openblas
  - fmt>=9
  - libhwy>=1.0.3
  - cli11>=2.1
  - tomlplusplus>=3.3
  - utfcpp
  - numpy>=1.24
  - scipy>=1.10
  - matplotlib-base>=3.7
  - tqdm
  - typing_extensions
