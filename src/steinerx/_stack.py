"""Loading MPI and the FEniCSx stack, with the ways to get them where they are missing."""

from importlib import import_module

from ._errors import SolverError

_WAYS = (
    'install the extra with pip install "steinerx[fenicsx]" (Linux x86_64), or take conda-forge\'s '
    "fenics-dolfinx=0.11 mpich python-gmsh, or the image ghcr.io/fenics/dolfinx/dolfinx:v0.11.0"
)


def require(*modules: str) -> None:
    """Import these modules, mpi4py first: the dolfinx wheel finds libmpi through it."""
    for name in ("mpi4py.MPI", *modules):
        try:
            import_module(name)
        except (ImportError, OSError, RuntimeError) as error:
            reason = str(error).strip().splitlines()[0] if str(error).strip() else type(error).__name__
            raise SolverError(
                f"steinerx needs FEniCSx, and {name} does not load ({reason}); {_WAYS}"
            ) from None
