channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - dask>=2025.1
  - matplotlib>=3.9
  - netcdf4>=1.7
  - numpy>=2.2
  - pandas>=2.2
  - psutil>=5.9
  - pydantic>=2.8
  - rich>=13.7
  - ruamel.yaml>=0.18
  - scipy>=1.14
  - snakemake>=9.27
  - threadpoolctl>=3.5
  - xarray>=2025.1
