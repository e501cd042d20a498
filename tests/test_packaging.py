"""What is declared is what is imported, and a stranger's install works. The slow tests need PyPI."""

import ast
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from steinerx._base import stack as _stack

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()
FENICSX = {"basix", "dolfinx", "ffcx", "mpi4py", "petsc4py", "ufl"}  # from the extra, conda or the image
OCTANT = 3 * math.acos(1 / math.sqrt(3))  # the shortest tree on the sphere between the three axes


def run(*command, cwd=None, status=0, **variables):
    """Run a command that sees nothing of this checkout or its environment."""
    hidden = ("PYTHONPATH", "VIRTUAL_ENV", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR")
    environment = {key: value for key, value in os.environ.items() if key not in hidden}
    environment |= {key: str(value) for key, value in variables.items()}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=1800)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def assert_names_the_ways_to_get_fenicsx(done):
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    assert all(way in line for way in ("steinerx[fenicsx]", "conda-forge", "ghcr.io/fenics/dolfinx"))


def test_the_dependencies_are_what_the_source_imports():
    modules = set()
    for source in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    modules -= sys.stdlib_module_names | FENICSX | {"steinerx", "IPython"}  # IPython only from within it
    modules.add("h5py")  # imported by meshio, which does not declare it
    homes = packages_distributions()
    imported = {canonicalize_name(homes.get(module, [module])[0]) for module in modules}
    declared = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["gis"]
    assert imported == {Requirement(line).name for line in declared}


def test_the_constraints_pin_every_requirement_to_a_version_only():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", line) for line in lines)
    pins = dict(line.split("==") for line in lines)
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[requirement.name] in requirement.specifier


def test_the_conda_file_has_every_dependency():
    text = (ROOT / "docker" / "environment.yml").read_text().replace("python-gmsh", "gmsh")
    needed = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["gis"]
    assert set(needed) <= set(re.findall(r"- (\S+)", text))


def test_the_image_installs_every_extra_that_a_user_needs():
    (extras,) = re.findall(r"pip install .*steinerx\[(.*)\]", DOCKERFILE)
    assert set(extras.split(",")) == PROJECT["optional-dependencies"].keys() - {"dev", "docs"}


def test_the_image_and_the_manual_have_the_libraries_of_setup():
    setup = (ROOT / "scripts" / "setup").read_text()
    packages = " ".join(re.findall(r"\.so\.\d:(lib[\w-]+(?: lib[\w-]+(?=\"))?)", setup)).split()
    assert len(packages) == 10
    assert set(packages) <= set(DOCKERFILE.split())
    assert set(packages) <= set((ROOT / "docs" / "install.md").read_text().split())


@pytest.mark.parametrize("module", ["mpi4py", "petsc4py", "dolfinx"])
def test_a_missing_fenicsx_gets_one_line(module):
    code = f"import sys; sys.modules[{module!r}] = None; from steinerx._cli import main; sys.exit(main())"
    table = ROOT / "meshes" / "sphere.csv"
    assert_names_the_ways_to_get_fenicsx(run(sys.executable, "-c", code, "solve", table, status=1))


def test_a_cache_that_can_be_made_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "not" / "yet"))
    _stack.ensure_cache_folder()
    assert os.environ["XDG_CACHE_HOME"] == str(tmp_path / "not" / "yet")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("before", ["nothing", "private", "open to all", "a link"])
def test_an_unusable_cache_is_replaced_by_a_private_folder(tmp_path, monkeypatch, before):
    usual = tmp_path / f"steinerx-{os.getuid()}"
    if before == "a link":
        usual.symlink_to(tmp_path)
    elif before != "nothing":
        usual.mkdir()
        usual.chmod(0o700 if before == "private" else 0o777)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.join(os.devnull, "cache"))
    _stack.ensure_cache_folder()
    cache = Path(os.environ["XDG_CACHE_HOME"])
    assert cache.parent == tmp_path
    assert cache.stat().st_mode & 0o777 == 0o700
    assert (cache == usual) == (before in ("nothing", "private"))


def uv(*arguments):
    return run(shutil.which("uv") or Path(sys.executable).with_name("uv"), *arguments)


def install(environment, *requirements):
    uv("pip", "install", "--link-mode", "copy", "-p", environment / "bin" / "python", *requirements)


def find_python(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for python in (*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")):
        if python and subprocess.run([python, "-V"], capture_output=True).returncode == 0:
            return python
    pytest.skip(f"there is no Python {version} in pyenv or on the path")


@pytest.fixture
def environment(request, tmp_path):
    """A new, empty virtual environment. It is removed at once, because it grows to gigabytes."""
    python = find_python(request.param) if hasattr(request, "param") else sys.executable
    uv("venv", "--no-project", "-p", python, tmp_path / "environment")
    yield tmp_path / "environment"
    run("chmod", "-R", "u+w", tmp_path)
    shutil.rmtree(tmp_path / "environment")


@pytest.fixture
def source(tmp_path):
    """A copy of the files that git has or would take, so that uncommitted work is tested too."""
    names = run("git", "ls-files", "-coz", "--exclude-standard", cwd=ROOT).stdout.split("\0")
    for name in filter(lambda name: (ROOT / name).is_file(), names):
        (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "source" / name)
    return tmp_path / "source"


def solve_on_the_sphere(environment, *prefix, status=0, **variables):
    folder = environment.parent
    (folder / "axes.csv").write_text("x,y,z\n1,0,0\n0,1,0\n0,0,1\n")
    arguments = shlex.split("solve axes.csv --on sphere --time-limit 900 --json --out result")
    command = [*prefix, environment / "bin" / "steinerx", *arguments]
    return run(*command, cwd=folder, status=status, **variables)


def assert_certified(done):
    result = json.loads(done.stdout)
    assert result["status"] == "certified"
    assert result["cost"] == pytest.approx(OCTANT, rel=1e-4)
    assert 0.99 * OCTANT < result["lower_bound"] <= OCTANT


@pytest.mark.slow
def test_a_wheel_installs_and_solves_with_nowhere_of_its_own_to_write(source, environment, tmp_path):
    uv("build", "--out-dir", tmp_path / "dist", source)  # through the source distribution
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "steinerx/py.typed" in archive.namelist()
    install(environment, wheel)
    assert_names_the_ways_to_get_fenicsx(solve_on_the_sphere(environment, status=1))

    install(environment, f"{wheel}[fenicsx]")
    home, scratch = tmp_path / "home", tmp_path / "scratch"
    home.mkdir()
    scratch.mkdir()
    run("chmod", "-R", "a-w", environment, home)
    # Root would write there all the same, so it gives that power up.
    prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] if os.getuid() == 0 else []
    done = solve_on_the_sphere(environment, *prefix, HOME=home, TMPDIR=scratch)
    assert_certified(done)
    assert "warning" not in done.stderr.lower(), done.stderr
    run(*prefix, environment / "bin" / "steinerx", "verify", tmp_path / "result", HOME=home, TMPDIR=scratch)
    assert (tmp_path / "result" / "network.png").exists()
    assert any(scratch.rglob("*.nbi"))
    assert not any(environment.rglob("*.nbi"))
    assert not any(home.iterdir())


EACH_KIND_OF_PROBLEM = """
import itertools, math
import clarabel, h5py, openpyxl, pyvista, rasterio, rich  # too old a build does not load with NumPy 2
import networkx, numpy, pyogrio.raw, shapely
import steinerx as sx
from steinerx._graphs import subsets

def solved(name, *arguments, **keywords):
    result = sx.solve(*arguments, time_limit=900, out=name, **keywords)
    assert result.status == "certified", result.summary()
    sx.load(name).verify()
    return result

triangle = [(0, 0), (1, 0), (0.5, math.sqrt(0.75))]
assert math.isclose(solved("plane", triangle).cost, math.sqrt(3))
assert math.isclose(solved("space", numpy.eye(3), gap=0.05).cost, math.sqrt(6))

with open("square.obj", "w") as file:
    file.write("v 0 0 0\\nv 1 0 1\\nv 1 1 1\\nv 0 1 0\\nf 1 2 3\\nf 1 3 4\\n")
assert math.isclose(solved("mesh", [(0, 0, 0), (1, 1, 1)], "square.obj").cost, math.sqrt(3))

points = shapely.points(1000 * numpy.array(triangle) + (500_000, 5_500_000))
pyogrio.raw.write("sites.gpkg", shapely.to_wkb(points), [], [], geometry_type="Point", crs="EPSG:25832")
assert math.isclose(solved("layer", "sites.gpkg").cost, 1000 * math.sqrt(3), rel_tol=1e-6)
assert pyogrio.read_info("layer/network.gpkg", layer="network")["crs"] == "EPSG:25832"

# Ten terminals, one for each triple of five hubs: three hubs are needed, and the relaxation takes thirds.
triples = list(itertools.combinations(range(5), 3))
graph = networkx.Graph()
graph.add_weighted_edges_from((triple, hub, 100) for triple in triples for hub in triple)
graph.add_weighted_edges_from(("root", hub, 10) for hub in range(5))
subsets.is_affordable = lambda _: False
result = solved("graph", [*triples, "root"], graph, gap=1e-6)
assert (result.cost, result.bound_rests_on) == (1030, "mip"), result.summary()
"""


@pytest.mark.slow
def test_the_lowest_declared_versions_solve_each_kind_of_problem(source, environment, tmp_path):
    extras = PROJECT["optional-dependencies"]
    requirements = [*PROJECT["dependencies"], *extras["fenicsx"], *extras["gis"]]
    install(environment, "--resolution", "lowest-direct", *requirements)
    install(environment, "--no-deps", source)
    python = environment / "bin" / "python"
    installed = dict(
        line.split("==") for line in uv("pip", "freeze", "-p", python).stdout.split() if "==" in line
    )
    for requirement in map(Requirement, requirements):
        (floor,) = requirement.specifier
        assert Version(installed[requirement.name]).release[:2] == (*Version(floor.version).release, 0)[:2]

    done = run(python, "-c", EACH_KIND_OF_PROBLEM, cwd=tmp_path, XDG_CACHE_HOME=tmp_path / "cache")
    assert "but without" not in done.stderr, done.stderr  # an export or a picture that failed


def git_url(source):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in ("init", "add .", "commit --no-gpg-sign -m test"):
        run(*git, *step.split())
    return f"git+{source.as_uri()}"


def wheel_url(source):
    uv("build", "--out-dir", source / "dist", source)
    (wheel,) = (source / "dist").glob("*.whl")
    return wheel.as_uri()


@pytest.mark.slow
def test_a_git_url_installs_and_solves(source, environment, tmp_path):
    install(environment, f"steinerx[fenicsx] @ {git_url(source)}")
    shutil.rmtree(source)
    assert_certified(solve_on_the_sphere(environment, XDG_CACHE_HOME=tmp_path / "cache"))


@pytest.mark.slow
@pytest.mark.parametrize("environment", ["3.12", "3.13"], indirect=True)
@pytest.mark.parametrize("url", [wheel_url, git_url])
def test_an_install_with_both_extras_solves_on_rasters(url, source, environment, tmp_path):
    install(environment, f"steinerx[fenicsx,gis] @ {url(source)}")
    meshes = (source / "meshes").rename(tmp_path / "meshes")
    shutil.rmtree(source)

    def steinerx(arguments):
        command = [environment / "bin" / "steinerx", *arguments.split()]
        return run(*command, cwd=meshes, XDG_CACHE_HOME=tmp_path / "cache")

    ground = (
        "--on valley.tif --cost valley_cover.tif --classes valley_costs.csv --avoid valley_reserve.geojson"
    )
    done = steinerx(f"solve valley.csv {ground} --gap 0.3 --time-limit 900 --json --out result")
    result = json.loads(done.stdout)
    assert (result["status"], result["crs"]) == ("certified", "EPSG:32632")
    steinerx("verify result")
    steinerx("plot result --out result/page.html")
    assert {"network.gpkg", "network.png", "page.html"} <= set(os.listdir(meshes / "result"))


@pytest.mark.slow
@pytest.mark.parametrize("cache", ["beside the package", "elsewhere"])
def test_after_an_upgrade_a_cached_caller_runs_the_new_kernel(cache, source, environment, tmp_path):
    package, python = source / "src" / "steinerx", environment / "bin" / "python"
    header = "from numba import njit\n"
    (package / "caller.py").write_text(
        f"{header}from .callee import one\n@njit(cache=True)\ndef two(): return 2 * one()\n"
    )
    variables = {"NUMBA_CACHE_DIR": tmp_path / "cache"} if cache == "elsewhere" else {}
    call = "from steinerx.caller import two; print(two(), len(two.stats.cache_hits))"
    install(environment, "pip", "numba")
    for release in (1, 2):
        (package / "callee.py").write_text(f"{header}@njit(cache=True)\ndef one(): return {release}\n")
        (package / "_version.py").write_text(f'__version__ = "{release}.0"\n')
        uv("build", "--wheel", "--out-dir", tmp_path / str(release), source)
        run(python, "-m", "pip", "install", "--no-deps", *(tmp_path / str(release)).glob("*.whl"))
        for hits in (0, 1):
            assert run(python, "-c", call, cwd=tmp_path, **variables).stdout == f"{2 * release} {hits}\n"


@pytest.mark.slow
def test_setup_does_only_what_is_needed(tmp_path):
    """On a project with no dependencies, whose warm-up counts its calls."""
    clone = tmp_path / "a clone"
    files = {
        "pyproject.toml": """
            build-system = { requires = ["hatchling"], build-backend = "hatchling.build" }
            [project]
            name = "steinerx"
            version = "1"
            optional-dependencies = { fenicsx = [], gis = [], dev = [], docs = [] }
        """,
        "scripts/warm.py": "import os; open('calls', 'a').write('.'); assert 'FAIL' not in os.environ",
        "src/mpi4py.py": "MPI = None",
    } | dict.fromkeys(["src/dolfinx.py", "src/gmsh.py", "src/steinerx/__init__.py"], "")
    files |= {name: (ROOT / name).read_text() for name in ("scripts/setup", "constraints.txt")}
    for name, text in (files | {"src/steinerx/_version.py": ""}).items():
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        (clone / name).write_text(text)

    def setup(**keywords):
        return run("bash", clone / "scripts" / "setup", cwd="/", **keywords).stderr

    assert "is not Python 3.12" in setup(PYTHON="/bin/false", status=1)
    with ThreadPoolExecutor() as pool:
        calls = [pool.submit(setup) for _ in range(2)]
    assert sum("making .venv" in call.result() for call in calls) == 1
    assert setup() == ""
    assert (clone / "calls").read_text() == "."

    (clone / "src" / "steinerx" / "new.py").touch()
    assert "warning" in setup(FAIL=1)
    assert "installing" not in setup()
    assert (clone / "calls").read_text() == "..."

    (clone / "constraints.txt").write_text(files["constraints.txt"] + "# changed\n")
    assert re.findall("making|installing", setup()) == ["installing"]
    next((clone / ".venv").rglob("*steinerx*.pth")).unlink()
    assert "making .venv" in setup()
    clone = clone.rename(tmp_path / "moved")
    assert "making .venv" in setup()
    assert setup() == ""
