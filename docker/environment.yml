# From the top of a clone:
#
#   conda env create -f docker/environment.yml
#   conda run -n steinerx python -m pip install --no-deps .
name: steinerx
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - pip
  # In place of the fenicsx extra.
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpich
  - c-compiler
  # The dependencies of pyproject.toml.
  - chardet>=7.4
  - clarabel>=0.11
  - contourpy>=1.2
  - python-gmsh>=4.15
  - h5py>=3.11
  - highspy>=1.11
  - llvmlite>=0.44
  - matplotlib>=3.10
  - meshio>=5.3.5
  - networkx>=3.3
  - numba>=0.61
  - numpy>=2.1
  - openpyxl>=3.1
  - plotly>=6
  - psutil>=6
  - pymetis>=2025.2
  - pyproj>=3.7
  - pyvista>=0.46
  - rich>=13
  - scipy>=1.17.1
  - shapely>=2.1
  - threadpoolctl>=3.5
  - vtk>=9.4
  # In place of the gis extra.
  - pyogrio>=0.13
  - rasterio>=1.5
  # A dependency that conda-forge lacks.
  - pip:
      - pythoncdt>=2
