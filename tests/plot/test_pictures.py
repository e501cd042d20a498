import os
import subprocess
import sys
from dataclasses import replace
from itertools import product
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from made_results import AWKWARD_NAMES, fork, grid, make_fields, make_result, on_globe, on_graph
from matplotlib.image import imread
from scipy.spatial import Delaunay

import steinerx as sx
from steinerx._plot import renderer
from steinerx._write.folder import write_folder


@pytest.fixture
def child(monkeypatch):
    """Puts a Python program in the place of the pyvista process."""
    return lambda code: monkeypatch.setattr("steinerx._base.child._PROGRAM", code)


@pytest.fixture
def without_pyvista(monkeypatch):
    monkeypatch.setattr(renderer, "render", lambda *_: {})


def red(image):
    """The pixels in the colour of the network."""
    scale = 255 if image.dtype == np.uint8 else 1
    return image[..., 0] / scale - image[..., 1] / scale > 0.3


def red_above_legend(file):
    return red(imread(file))[:-90].sum()


def texts(figure):
    return [text.get_text() for text in figure.findobj(matplotlib.text.Text)]


def in_space(kind, shape):
    corners = np.array(list(product((0.0, 1.0), repeat=3)))
    cells = Delaunay(corners).simplices if shape == "tetra" else np.array([[0, 4, 6, 2, 1, 5, 7, 3]])
    fields = make_fields(corners, cells, shape)
    return make_result(
        [*corners[[1, 2, 7]], (0.4, 0.6, 0.6)],
        [(0, 3), (1, 3), (3, 2)],
        [1, 1, 2],
        [0, 1, 2],
        kind=kind,
        _fields=fields,
    )


def test_names_are_drawn_as_text_in_every_format(tmp_path):
    result = fork(names=AWKWARD_NAMES, domain="$\\frac{$.obj")
    figure = result.plot(tmp_path / "new" / "a.PNG")
    assert {*AWKWARD_NAMES, "cost 3.27279,  lower bound 3.26625,  gap 0.2%"} <= set(texts(figure))
    assert red_above_legend(tmp_path / "new" / "a.PNG") > 5000
    result.plot(tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result.plot(tmp_path / "a.svg")
    assert set(AWKWARD_NAMES) <= set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


def test_widths_follow_the_flow_and_sinks_stand_out(tmp_path):
    (axes,) = fork().plot(tmp_path / "a.png").axes
    trunk, *branches = axes.collections[0].get_linewidths()
    assert trunk > branches[0] == branches[1]
    assert {line.get_marker(): len(line.get_xdata()) for line in axes.lines} == {"o": 2, "s": 1}


@pytest.mark.parametrize(
    ("result", "panels"),
    [
        (fork(kind="mesh"), 4),
        (on_globe((2.35, 48.85), (2.36, 48.86)), 4),
        (in_space("flat", "hexahedron"), 4),
        (in_space("mesh", "tetra"), 4),
        (on_graph("abcd"), 1),
        (on_graph([1, 2, 3, 4], np.eye(4)[:, :3]), 1),
    ],
)
def test_all_shows_the_views_that_a_result_has(result, panels, tmp_path, without_pyvista):
    figure = result.plot(tmp_path / "a.png", view="all")
    assert len(figure.axes) == panels
    assert red_above_legend(tmp_path / "a.png") > 2000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("place", [(0, 0), (5e5, 4e6), (0, 0, 1)])
@pytest.mark.parametrize("kind", ["flat", "sphere"])
def test_a_lone_terminal_is_drawn(place, kind, tmp_path, without_pyvista):
    figure = make_result([place], [], [], [0], kind=kind, history=()).plot(tmp_path / "a.png")
    assert "A" in texts(figure)


def test_the_domain_is_drawn_before_any_round(tmp_path):
    points, cells = grid(3)
    ring = np.delete(cells, [4, 13], axis=0)
    evidence = {
        "domain_points": points,
        "domain_cells": ring,
        "scale": np.array(2.0),
        "origin": np.array([10.0, 0]),
    }
    result = make_result(
        [(8, -2), (12, -2)], [(0, 1)], [1], [0, 1], kind="mesh", evidence=evidence, history=()
    )
    figure = result.plot(tmp_path / "a.png")
    image = imread(tmp_path / "a.png")[::-1]
    pixels = figure.axes[0].transData.transform([(10, 0), (10, 1.5)]) * 200 / figure.dpi
    hole, region = (image[int(y), int(x), 0] for x, y in pixels)
    assert region < hole == 1
    assert "lower bound" in texts(result.plot(tmp_path / "a.png", view="history"))


def test_a_sweep_has_a_panel_for_each_alpha(tmp_path):
    figure = sx.Sweep([fork(alpha=alpha) for alpha in (0, 1)]).plot(tmp_path / "a.png")
    assert [axes.get_title().split(",")[0] for axes in figure.axes] == [
        "\u03b1 = 0\ncost 2.9",
        "\u03b1 = 1\ncost 3.8",
    ]


@pytest.mark.parametrize(
    ("view", "caption"),
    [
        ("density", "relaxed energy density"),
        ("mesh", "last mesh, 72 cells"),
        ("history", "cost and lower bound"),
    ],
)
def test_a_sweep_has_each_view(view, caption, tmp_path):
    figure = sx.Sweep([fork(alpha=alpha) for alpha in (0, 1)]).plot(tmp_path / "a.png", view=view)
    assert [axes.get_title() for axes in figure.axes] == [f"\u03b1 = {alpha}\n{caption}" for alpha in (0, 1)]
    assert [len(axes.child_axes) for axes in figure.axes] == [view == "density"] * 2


def test_all_views_of_a_sweep_have_a_row_for_each_alpha(tmp_path):
    sweep = sx.Sweep([fork(alpha=0), fork(alpha=1, _fields=None)])
    for results, columns in ((sx.Sweep([sweep[0]] * 2), 4), (sweep, 2)):
        figure = results.plot(tmp_path / "a.png", view="all")
        heights = [round(axes.get_position().y1, 6) for axes in figure.axes]
        assert heights == [max(heights)] * columns + [min(heights)] * columns
    with pytest.raises(sx.InputError, match="a result of this sweep has no density"):
        sweep.plot(tmp_path / "a.png", view="density")
    with pytest.raises(sx.InputError, match="no view 'flux'"):
        sweep.plot(tmp_path / "a.png", view="flux")


@pytest.mark.filterwarnings("error")
def test_a_curved_mesh_shows_free_and_dear_cells(tmp_path, without_pyvista):
    flat, cells = grid(4)
    points = np.column_stack([flat, flat[:, 0] ** 2 / 4])
    evidence = {"domain_points": points, "domain_cells": cells, "scale": np.array(1.0), "origin": np.zeros(3)}
    evidence["domain_costs"] = np.resize([0.0, 1, 4], len(cells))
    result = make_result(points[:2], [(0, 1)], [1], [0, 1], kind="weighted", evidence=evidence)
    figure = result.plot(tmp_path / "a.png")
    assert [label.get_text() for label in figure.axes[0].child_axes[0].get_yticklabels()] == ["1", "4"]
    assert "cost 0" in texts(figure)


def test_bad_requests_are_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    for path, view, message in [
        ("a.png", "flux", "no view 'flux'"),
        ("a.png", "density", "no density"),
        ("file", "network", r"\.png, \.pdf or \.svg"),
        ("file/a.png", "network", "cannot write"),
    ]:
        with pytest.raises(sx.InputError, match=message):
            on_graph("abcd").plot(tmp_path / path, view=view)
    assert os.listdir(tmp_path) == ["file"]


def test_pyvista_draws_the_tubes_where_the_names_point(tmp_path):
    figure = on_globe((100, -50), (160, -20)).plot(tmp_path / "a.png")
    (axes,) = figure.axes
    image = np.asarray(axes.images[0].get_array())
    probe = "import pyvista; p = pyvista.Plotter(off_screen=True); p.add_mesh(pyvista.Sphere()); "
    probe += "assert p.screenshot().std() > 0"
    if not red(image).any() and subprocess.run([sys.executable, "-c", probe], timeout=60).returncode:
        pytest.skip("VTK cannot render on this machine")
    left, right, bottom, top = axes.images[0].get_extent()
    source, sink = (line.get_xydata()[0] for line in axes.lines)
    for x, y in (source, sink, (source + sink) / 2):
        assert red(image)[
            int((y - bottom) / (top - bottom) * len(image)), int((x - left) / (right - left) * image.shape[1])
        ]
    assert "hidden" not in texts(figure)


@pytest.mark.parametrize(
    "code",
    [
        "import os, signal; os.kill(os.getpid(), signal.SIGKILL)",
        "import time; time.sleep(600)",
        "print('no OpenGL')",
        "import numpy, steinerx._base.child as child, steinerx._plot.renderer as renderer\n"
        "renderer._draw = lambda *_: [numpy.zeros((9, 9, 3))]; child.serve()",
    ],
    ids=["crash", "hang", "nonsense", "blank"],
)
def test_matplotlib_draws_when_pyvista_fails(code, child, tmp_path, monkeypatch):
    child(code)
    monkeypatch.setattr(renderer, "_TIMEOUT", -1.5 if "sleep" in code else 30)
    on_globe((100, -50), (160, -20)).save(tmp_path)
    assert red_above_legend(tmp_path / "network.png") > 2000


def test_the_child_is_no_rank_of_the_job(child, monkeypatch, tmp_path):
    child(f"import os; print(*os.environ, file=open({str(tmp_path / 'names')!r}, 'w'), flush=True)")
    names = {"PMI_RANK", "OMPI_COMM_WORLD_SIZE", "KEPT"}
    for name in names:
        monkeypatch.setenv(name, "1")
    on_globe((100, -50), (160, -20)).plot(tmp_path / "a.png")
    assert names & set((tmp_path / "names").read_text().split()) == {"KEPT"}


def test_a_hurried_picture_starts_no_process(tmp_path, monkeypatch):
    monkeypatch.setattr(renderer, "_run", lambda *_: pytest.fail("a process was started"))
    write_folder(on_globe((100, -50), (160, -20)), tmp_path, final=True, hurry=True)
    assert red_above_legend(tmp_path / "network.png") > 500


def test_the_far_side_is_dashed(tmp_path, without_pyvista):
    figure = on_globe((0, 0), (120, 0), (-120, 60), (-60, -70), (100, -20)).plot(tmp_path / "a.png")
    assert "hidden" in texts(figure)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_camera_faces_the_network(side, tmp_path, without_pyvista):
    ball = on_globe((side * 90 - 30, side * 40), (side * 90 + 30, side * 50))
    result = replace(ball, geographic=False, _evidence={"kind": np.array("mesh")})
    assert "hidden" not in texts(result.plot(tmp_path / "a.png"))


def test_without_a_screen_the_backend_stays_unchosen(tmp_path):
    script = (
        "import sys, matplotlib; from made_results import fork\n"
        "before = dict(dict.items(matplotlib.rcParams))\n"
        "fork().plot(); fork().plot(sys.argv[1])\n"
        "print(before == dict(dict.items(matplotlib.rcParams)), 'matplotlib.pyplot' in sys.modules)"
    )
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    command = [sys.executable, "-c", script, tmp_path / "a.svg"]
    assert subprocess.check_output(command, env=environment, text=True) == "True False\n"


def test_a_notebook_shows_the_picture_once(monkeypatch):
    shown, shell = [], SimpleNamespace(kernel=None, execution_count=1)
    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell, version_info=(9, 0))
    )
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(display=lambda data, raw: shown.append(data))
    )
    figure = fork().plot()
    figure._ipython_display_()  # as the value of the same cell
    assert [data["image/png"][1:4] for data in shown] == [b"PNG"]
