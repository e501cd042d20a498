import numpy as np
import pytest
from made_meshes import grid, shuffled, skin, welded

from steinerx import VerificationError
from steinerx._certificate.ground.sphere import check_sphere
from steinerx._certificate.ground.subdivision import check_split
from steinerx._certificate.kernel.cover import check_flat
from steinerx._model.mesh import Mesh


def slit(mesh):
    """Cut open at the inner vertex nearest to the middle: the cells on one side get a copy of it."""
    vertex = np.linalg.norm(mesh.points - mesh.points.mean(axis=0) - 0.01, axis=1).argmin()
    side = (mesh.centres[:, 0] > mesh.points[vertex, 0])[:, None]
    cells = np.where((mesh.cells == vertex) & side, len(mesh.points), mesh.cells)
    assert vertex in cells and len(mesh.points) in cells
    return Mesh(np.vstack([mesh.points, mesh.points[vertex]]), cells)


def holed(mesh):
    cell = np.linalg.norm(mesh.centres - mesh.points.mean(axis=0), axis=1).argmin()
    return Mesh(mesh.points, np.delete(mesh.cells, cell, axis=0))


def doubled(mesh):
    return Mesh(np.tile(mesh.points, (2, 1)), np.vstack([mesh.cells, mesh.cells + len(mesh.points)]))


def repeated(mesh):
    return Mesh(mesh.points, np.tile(mesh.cells, (2, 1)))


DAMAGE = pytest.mark.parametrize("damage", [slit, holed, doubled, repeated])


def corners(dim):
    return grid(*[1] * dim).points


@pytest.mark.parametrize("dim", [2, 3])
@DAMAGE
def test_a_flat_mesh_must_cover_the_hull_once(damage, dim):
    mesh = shuffled(grid(*[4] * dim), 0)
    check_flat(mesh.points, mesh.cells, corners(dim))
    with pytest.raises(VerificationError):
        check_flat(damage(mesh).points, damage(mesh).cells, corners(dim))


def test_a_flat_mesh_need_not_be_convex_away_from_the_terminals():
    mesh = grid(2, 2, keep=lambda x, y: (x < 0.5) | (y < 0.5))
    check_flat(mesh.points, mesh.cells, corners(2) / 2)
    with pytest.raises(VerificationError, match="convex hull"):
        check_flat(mesh.points, mesh.cells, np.array([(1, 0.5), (0.5, 1)]))


@pytest.mark.parametrize("size", [1, 1e-13])
def test_a_terminal_outside_the_mesh_is_seen_at_any_size(size):
    mesh = grid(2, 2)
    with pytest.raises(VerificationError):
        check_flat(size * mesh.points, mesh.cells, size * np.array([(0, 0), (1 + 1e-6, 0.5)]))


def test_a_folded_flat_mesh_is_refused():
    mesh = grid(4, 4)
    points = np.where((mesh.points == 0.5).all(axis=1, keepdims=True), (0.9, 0.55), mesh.points)
    with pytest.raises(VerificationError):
        check_flat(points, mesh.cells, corners(2))


def test_a_slit_along_collinear_terminals_is_refused():
    """The line of the slit also passes through the centre of the largest cell."""
    points = np.array([(0, 0), (3, 0), (3, 0), (3, 1), (3, -1), (-9, 1), (-9, -1)], dtype=float)
    cells = np.array([(0, 5, 6), (0, 1, 3), (0, 2, 4), (0, 3, 5), (0, 4, 6)])
    points[[3, 4], 1] /= 2
    with pytest.raises(VerificationError):
        check_flat(points, cells, points[[1, 2]])


def test_tiny_facets_on_the_boundary_do_not_tilt_it():
    points = np.array([(0.1, 0.3), (0.5, 0.3), (0.5 + 1e-9, 0.3), (0.9, 0.3), (0.37, 0.9)])
    cells = np.array([(4, 0, 1), (4, 1, 2), (4, 2, 3)])
    check_flat(points, cells, points)
    with pytest.raises(VerificationError):
        check_flat(points, cells[[0, 2]], points)


def ball():
    cube = shuffled(skin(grid(4, 4, 4)), 1)
    return Mesh((cube.points - 0.5) / np.linalg.norm(cube.points - 0.5, axis=1, keepdims=True), cube.cells)


@DAMAGE
def test_a_mesh_must_cover_the_sphere_once(damage):
    mesh = damage(ball())
    with pytest.raises(VerificationError, match="does not cover the sphere"):
        check_sphere(mesh.points, mesh.cells)


def test_a_mesh_beside_the_centre_does_not_cover_the_sphere():
    with pytest.raises(VerificationError):
        check_sphere(ball().points + np.array([0, 0, 1.5]), ball().cells)


def test_the_stretch_bounds_the_radial_map():
    random, mesh = np.random.default_rng(0), ball()
    points = mesh.points * random.uniform(0.8, 1.3, (len(mesh.points), 1))
    weights = random.dirichlet([0.3] * 3, (2, len(mesh.cells), 200))
    a, b = np.stack([weights[0], 0.999 * weights[0] + 0.001 * weights[1]]) @ points[mesh.cells]
    arcs = np.arctan2(np.linalg.norm(np.cross(a, b), axis=2), (a * b).sum(axis=2))
    seen, stretch = (np.linalg.norm(a - b, axis=2) / arcs).max(axis=1), check_sphere(points, mesh.cells)
    assert (seen <= stretch).all()
    assert np.median(seen / stretch) > 0.9


def subdivision(domain, fine):
    """The arguments of `check_split` for a finer mesh of the same place, with the domain's points first."""
    match = np.isclose(fine.points[:, None], domain.points).all(axis=2)
    first = match.argmax(axis=0)
    order = np.r_[first, np.setdiff1d(np.arange(len(fine.points)), first)]
    corners = domain.points[domain.cells]
    arms = fine.centres[:, None] - corners[:, 0]
    sides = corners[:, 1:] - corners[:, :1]
    weights = np.einsum("fcx,cxk->fck", arms, np.linalg.pinv(sides))
    off = np.linalg.norm(arms - np.einsum("fck,ckx->fcx", weights, sides), axis=2)
    parent = (np.minimum(weights.min(axis=2), 1 - weights.sum(axis=2)) - 100 * off).argmax(axis=1)
    return fine.points[order], np.argsort(order)[fine.cells], parent, domain.points, domain.cells


def sheet(count):
    return grid(count, count, to=lambda x, y: (x, y, abs(x - 0.5)))


def book(count):
    return welded(*(grid(count, count, to=lambda r, z, a=a: (r * a[0], r * a[1], z)) for a in PAGES))


def cube(count):
    return grid(count, count, count)


def hinge(count):
    return grid(count, count, count, keep=lambda x, y, z: (x < 0.5) == (y < 0.5))


PAGES = [(1, 0), (-1, 1), (-1, -1)]


@pytest.mark.parametrize("shape", [sheet, book, cube, hinge])
@DAMAGE
def test_a_subdivision_must_fill_its_domain_once(damage, shape):
    domain, fine = shuffled(shape(2), 2), shuffled(shape(4), 3)
    check_split(*subdivision(domain, fine))
    with pytest.raises(VerificationError, match="not a subdivision"):
        check_split(*subdivision(domain, damage(fine)))


@pytest.mark.parametrize(("shape", "place"), [(book, (0, 0, 0.25)), (hinge, (0.5, 0.5, 0.25))])
def test_parts_that_meet_along_an_edge_share_the_vertices_on_it(shape, place):
    fine = shape(4)
    vertex = np.linalg.norm(fine.points - place, axis=1).argmin()
    apart = (fine.cells == vertex) & (fine.centres[:, :1] > place[0])
    torn = Mesh(np.vstack([fine.points, place]), np.where(apart, len(fine.points), fine.cells))
    with pytest.raises(VerificationError, match="not a subdivision"):
        check_split(*subdivision(shape(2), torn))


def test_rounding_in_needles_is_not_taken_for_drift():
    points, cells, parent, domain_points, domain_cells = subdivision(grid(2, 2), grid(4, 4))
    squeeze = np.array([(0.6, 0.8), (-0.8e-4, 0.6e-4)])
    drift, rounding = check_split(points @ squeeze, cells, parent, domain_points @ squeeze, domain_cells)
    assert (drift <= rounding).all() and rounding.max() < 2e-14


def test_a_subdivision_may_not_leave_the_surface():
    points, *rest = subdivision(sheet(2), sheet(4))
    points[-1, 2] += 1e-8
    with pytest.raises(VerificationError, match="not a subdivision"):
        check_split(points, *rest)
