import json
import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from made_ground import largest_raster, on_raster
from made_results import fork, grid, make_fields, make_result, on_globe, on_graph

import steinerx as sx
from steinerx._cli import main

NAMES = ("<b>A</b></script><!--", "$x^2$ %{x} &amp; &#60;", "\u202e\u05d0\u05d1 <img src=x>")
FLAGS = "--disable-quic --disable-background-networking --disable-component-update --disable-sync"
WHERE = """([x, y]) => {
    const { xaxis, yaxis } = figure._fullLayout, box = figure.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no Chromium is on PATH; on Debian: sudo apt-get install chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        # Chromium does not start as root with its sandbox. The last flag gives it WebGL without a GPU.
        flags = [*FLAGS.split(), "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(
            executable_path=program, args=flags, chromium_sandbox=os.geteuid() != 0
        )


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's page offline. Any error, and any request but for the file itself, fails the test."""
    tab, faults, path = browser.new_page(offline=True), [], tmp_path / "a.html"
    tab.set_default_timeout(120_000)
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on(
        "request",
        lambda sent: sent.url.startswith((path.as_uri(), "data:", "blob:")) or faults.append(sent.url),
    )

    def open_page(result):
        result.plot(path)
        tab.goto(path.as_uri())
        tab.wait_for_selector("body.drawn")
        return tab

    yield open_page
    tab.close()
    assert not faults


def hover(tab, place):
    tab.mouse.move(*tab.evaluate(WHERE, place))
    return tab.inner_text("#tip") if tab.is_visible("#tip") else None


def content(path):
    return json.loads(re.search('id="content">(.*?)</script>', path.read_text())[1])


def sheet_of(count, heights):
    """A route along the middle of a square surface."""
    points, cells = grid(count)
    fields = make_fields(np.column_stack([points, heights(*points.T)]), cells, paths=1)
    ends = [(-0.9, 0, -0.09), (0.9, 0, 0.09)]
    return make_result(ends, [(0, 1)], [3], [0, 1], kind="mesh", _fields=fields, names=NAMES[:2])


def test_branches_and_names_answer_as_text(opened):
    result = fork(names=NAMES, domain="<i>a</i> $data")
    network = replace(result.network, sizes=("a", "b", "<u>DN 50</u>"), costs=np.array([1, 2, 77.5]))
    tab = opened(replace(result, network=network, alpha=None, price="<s>.csv"))
    for y in (-0.1, -0.45, -0.77):
        assert hover(tab, (0, y)) == f"flow\t2\nsize\t<u>DN 50</u>\nlength\t0.9\ncost\t77.5\nto\t{NAMES[2]}"
    assert hover(tab, (0.3, 0.4)).startswith("flow\t1\nsize\tb\n")
    assert hover(tab, (0.4, -0.4)) is None
    for name, place in zip(NAMES, result.network.points.tolist(), strict=False):
        assert hover(tab, place).splitlines()[0] == name
    assert tab.locator("#network .annotation-text").all_text_contents() == list(NAMES)
    assert tab.locator("b, i, u, s, img").count() == 0
    assert tab.inner_text("aside").startswith("<i>a</i> $data\nprice <s>.csv")
    assert "cost\t3.272792\nlower bound\t3.266247\ngap\t0.2%" in tab.inner_text("#facts")
    assert tab.locator("#history .scatterlayer .point").count() == 9


def test_a_sweep_on_a_map_pans_zooms_and_keeps_its_view(opened):
    route, transform = [(1000, 1000), (3000, 2500)], (100, 0, 0, 0, -100, 4000)
    ground = {"costs": 1 + np.tri(40), "heights": np.tri(41).cumsum(axis=0), "crs": "EPSG:32618"}
    first = on_raster(route, transform, alpha=0, **ground)
    tab = opened(sx.Sweep([first, replace(first, alpha=1, cost=4321.0)]))
    assert tab.locator("#network .imagelayer image").count() == 2
    assert "length\t2500 m" in hover(tab, (2000, 1750))

    start = tab.evaluate(WHERE, (2000, 1750))
    span = tab.evaluate(WHERE, (3000, 0))[0] - tab.evaluate(WHERE, (1000, 0))[0]
    tab.mouse.down()
    tab.mouse.move(start[0] + 90, start[1], steps=3)
    tab.mouse.up()
    assert tab.evaluate(WHERE, (2000, 1750))[0] == pytest.approx(start[0] + 90, abs=2)
    tab.mouse.wheel(0, -100)
    tab.wait_for_function(f"({WHERE})([3000, 0])[0] - ({WHERE})([1000, 0])[0] > {1.05 * span}")
    tab.wait_for_function("!figure._fullLayout._replotting")
    assert "flow\t1" in hover(tab, (2400, 2050))
    length = {"200 m": 200, "500 m": 500}[tab.inner_text("#scale")]
    ends = [tab.evaluate(WHERE, (x, 0))[0] for x in (0, length)]
    assert tab.locator("#scale div").bounding_box()["width"] == pytest.approx(ends[1] - ends[0], abs=1)

    tab.click("button:has-text('\u03b1 = 1')")
    assert "cost\t4321" in tab.inner_text("#facts")
    assert tab.evaluate(WHERE, (0, 0))[0] == pytest.approx(ends[0], abs=1)


@pytest.mark.slow
def test_a_surface_answers_between_vertices_and_turns(opened):
    tab = opened(sheet_of(4, lambda x, y: x / 10))
    assert tab.locator("#network .annotation-text").all_text_contents() == list(NAMES[:2])
    box = tab.locator("#network .gl-container canvas").first.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2  # the middle of the only edge
    tab.mouse.move(x, y - 1, steps=2)
    tab.wait_for_selector("#tip:has-text('flow')")
    assert tab.inner_text("#tip").startswith("flow\t3\n")
    label = tab.locator("#network .annotation-text").first
    before = label.bounding_box()["x"]
    tab.mouse.down()
    tab.mouse.move(x + 150, y, steps=3)
    tab.mouse.up()
    moved = f"document.querySelector('.annotation-text').getBoundingClientRect().x - {before}"
    tab.wait_for_function(f"Math.abs({moved}) > 20")


@pytest.mark.parametrize(
    "result",
    [
        fork(kind="mesh"),
        on_graph("abcd"),
        on_graph([1, 2, 3, 4], np.eye(4)[:, :3]),
        on_globe((100, -50), (160, -20)),
        make_result([(0, 0)], [], [], [0], history=()),
    ],
)
def test_each_kind_of_result_has_a_page(result, tmp_path):
    assert result.plot(tmp_path / "a.HTML") is None
    (shown,) = content(tmp_path / "a.HTML")["results"]
    assert sum(len(markers["facts"]) for markers in shown["markers"]) == len(result.names)
    costs = [float(branch["facts"]["cost"]) for branch in shown["branches"]]
    assert sum(costs) == pytest.approx(result.cost, rel=1e-5)


def test_the_command_writes_a_page_but_not_of_a_density(tmp_path):
    fork().save(tmp_path / "out")
    assert main(["plot", str(tmp_path / "out"), "--out", str(tmp_path / "a.html")]) == 0
    assert content(tmp_path / "a.html")["title"] == "the plane"
    with pytest.raises(sx.InputError, match="no view density"):
        fork().plot(tmp_path / "b.html", view="density")


def test_tiny_edges_are_merged_but_corners_and_ends_stay(tmp_path):
    dust = np.column_stack([np.linspace(0, 1, 60_000), np.zeros(60_000)])
    edges = np.arange(60_001)[:, None] + [0, 1]
    make_result([*dust, (1, 1), (0, 1)], edges, np.ones(len(edges)), [0, len(edges)]).plot(
        tmp_path / "a.html"
    )
    (branch,) = content(tmp_path / "a.html")["results"][0]["branches"]
    assert len(branch["copies"][0]) < 40_000
    assert {(0, 0), (1, 0), (1, 1), (0, 1)} <= set(map(tuple, branch["copies"][0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [lambda: sx.Sweep([largest_raster()] * 12), lambda: sheet_of(1000, lambda x, y: np.sin(9 * x * y) / 5)],
    ids=["raster", "mesh"],
)
def test_the_largest_pages_stay_under_15_megabytes(make, opened, tmp_path):
    opened(make())
    assert (tmp_path / "a.html").stat().st_size < 15e6


def test_rough_ground_gets_contours_that_a_browser_can_draw(tmp_path):
    heights = np.random.default_rng(0).uniform(0, 50, (301, 301))
    route = np.array([(10.0, 10), (290, 290)])
    on_raster(route, (1, 0, 0, 0, -1, 300), heights=heights).plot(tmp_path / "a.html")
    ((_, contours),) = content(tmp_path / "a.html")["lines"]
    assert 0 < sum(map(len, contours)) < 60_000


def test_a_notebook_gets_the_table_and_a_small_picture():
    for html in (fork()._repr_html_(), sx.Sweep([fork(alpha=0), fork(alpha=1)])._repr_html_()):
        assert re.fullmatch(r'<table>.*<img [^>]*src="data:image/png;base64,[\w+/=]{9000,300000}">', html)
