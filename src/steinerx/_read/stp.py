"""SteinLib ``.stp`` and PACE ``.gr`` files: a graph with terminals, or a set of points."""

import math
import os
import re
from array import array
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._model.given_graph import GivenGraph
from .masses import OtherMasses
from .text import read_text

MAX_NODES = 20_000_000

_MAGIC = "33d32945"
# Sections that describe the instance without changing the problem.
_IGNORED = {"comment", "comments", "drawing", "presolve", "tree", "treedecomposition", "solution", "run"}
_VARIANTS = {
    "a": "directed arcs",
    "arcs": "directed arcs",
    "tp": "prizes",
    "rootp": "prizes",
    "nw": "node weights",
    "nodeweights": "node weights",
    "md": "degree limits",
    "maximumdegrees": "degree limits",
    "hoplimit": "a hop limit",
    "obstacles": "obstacles",
    "g": "groups of terminals",
}
# Words in the comment's line Problem that announce a variant, for a graph and for a set of points.
_OTHER_PROBLEMS = r"prize|\bdirected|arborescence|node.weight|degree|\bhop|group|forest|budget"
_OTHER_METRICS = "rectilinear|octilinear|manhattan|obstacle"


@dataclass(frozen=True, eq=False)
class StpFile(GivenGraph):
    """A ``Root`` is the last terminal. A set of points has no edges, and by default all are terminals."""

    fixed: float = 0.0  # the cost of the edges that presolving took out
    other_masses: OtherMasses | None = None  # if a terminal is listed twice


def read_stp(path: str | os.PathLike[str]) -> StpFile:
    """Read one undirected Steiner tree problem, or raise `InputError`."""
    parser = _StpParser(Path(path).name)
    for number, line in enumerate(read_text(Path(path)).splitlines(), start=1):
        if words := line.partition("#")[0].split():
            parser.line = number
            parser.read(words)
    return parser.finish()


class _StpParser:
    def __init__(self, name: str) -> None:
        self.name = name
        self.line = 0
        self.section: str | None = None
        self.seen: set[str] = set()
        self.ended = False
        self.counts: dict[str, int] = {}
        self.ends = array("q")
        self.weights = array("d")
        self.terminals: list[int] = []
        self.root: int | None = None
        self.points: dict[int, list[float]] = {}
        self.fixed = 0.0
        self.problem = ""

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.name}, line {self.line}: {cause}")

    def read(self, words: list[str]) -> None:
        key = words[0].lower()
        if self.section is None:
            self.between_sections(key, words)
        elif key == "e" and self.section == "graph":
            self.edge(words)
        elif key == "end":
            self.section = None
        elif key in ("section", "eof"):
            raise self.refusal(f"section {self.section.title()} is still open; close it with END")
        elif self.section not in _IGNORED:
            self.entry(key, words)
        elif key == "fixed" and self.section == "presolve":
            self.fixed += self.number(" ".join(words[1:]))
        elif key == "problem":
            self.problem = " ".join(words[1:]).strip('"')
        elif key in ("e", "t") and self.section.startswith("comment") and words[1:2] and words[1].isdecimal():
            raise self.refusal(f"{_shown(words)} is in section Comment; move it to Graph or Terminals")

    def between_sections(self, key: str, words: list[str]) -> None:
        if key == "eof":
            self.ended = True
        elif self.seen and (key == _MAGIC or (self.ended and key == "section")):
            raise self.refusal("a second problem starts here; put each in a file of its own")
        elif key == "section" and len(words) > 1:
            self.open_section(words[1].lower())
        elif key.startswith("iso-10303"):
            raise InputError(f"{self.name} is a CAD file, not a SteinLib file; name it .step and use --on")
        elif key != _MAGIC and not (self.ended and key == "\x1a"):
            raise self.refusal(f"expected SECTION as in a SteinLib or PACE file, not {_shown(words)}")

    def open_section(self, section: str) -> None:
        self.refuse_variant(section)
        if section not in _IGNORED | {"graph", "terminals", "coordinates"}:
            raise self.refusal(f"unknown section {_shown([section])}; use Graph, Terminals and Coordinates")
        if section in self.seen - _IGNORED:
            raise self.refusal(f"a second section {section.title()}; put each problem in a file of its own")
        self.seen.add(section)
        self.section = section

    def refuse_variant(self, key: str) -> None:
        if key in _VARIANTS:
            raise self.refusal(f"this problem has {_VARIANTS[key]}; give a plain undirected Steiner problem")

    def entry(self, key: str, words: list[str]) -> None:
        self.refuse_variant(key)
        match self.section, key, len(words):
            case ("graph", "nodes" | "edges", 2) | ("terminals", "terminals", 2):
                self.count(key, words[1])
            case "terminals", "t", 2:
                self.terminals.append(self.vertex(words[1]))
            case "terminals", "root", 2:
                if self.root not in (None, self.vertex(words[1])):
                    raise self.refusal("a second Root; give one, and list the other as a terminal")
                self.root = self.vertex(words[1])
            case "coordinates", _, size if size > 2 and key == "d" * (size - 2):
                vertex = self.vertex(words[1])
                if vertex in self.points:
                    raise self.refusal(f"vertex {vertex + 1} has coordinates already; give them once")
                self.points[vertex] = [self.number(word) for word in words[2:]]
            case _, "optimal" | "optimum" | "name" | "remark", _:
                pass  # annotations that some collections put among the data
            case _:
                raise self.refusal(f"cannot read {_shown(words)}; it is cut short or in the wrong section")

    def edge(self, words: list[str]) -> None:
        if len(words) != 4:
            raise self.refusal(f"an edge is written 'E from to weight', not {_shown(words)}")
        weight = self.number(words[3])
        if weight < 0:
            raise self.refusal(
                f"edge {words[1]}-{words[2]} has the negative weight {words[3]}; use 0 or more"
            )
        self.ends.append(self.vertex(words[1]))
        self.ends.append(self.vertex(words[2]))
        self.weights.append(weight)

    def count(self, key: str, word: str) -> None:
        if key in self.counts:
            raise self.refusal(f"{key.title()} is given twice; give it once")
        self.counts[key] = self.whole(word)
        if key == "nodes" and self.counts[key] > MAX_NODES:
            raise self.refusal(f"{word} vertices are too many; the limit is {MAX_NODES:,}")

    def whole(self, word: str) -> int:
        if not word.isdecimal() or len(word) > 18:
            raise self.refusal(f"expected a whole number, not {_shown([word])}")
        return int(word)

    def vertex(self, word: str) -> int:
        nodes = self.counts.get("nodes")
        if nodes is None:
            raise self.refusal("a vertex is used before their number is known; put 'Nodes N' first")
        vertex = self.whole(word)
        if not 1 <= vertex <= nodes:
            raise self.refusal(f"there is no vertex {vertex}; vertices are numbered from 1 to {nodes}")
        return vertex - 1

    def number(self, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.refusal(f"expected a finite number such as 12.5, not {_shown([word])}")
        return value

    def finish(self) -> StpFile:
        if self.section is not None:
            raise self.refusal(f"the file ends inside section {self.section.title()}; is it cut short?")
        if not self.counts.get("nodes"):
            raise InputError(f"{self.name} has no vertices; it needs a section Graph with 'Nodes N'")
        for key, found in ("edges", len(self.weights)), ("terminals", len(self.terminals)):
            if self.counts.get(key, found) != found:
                raise InputError(
                    f"{self.name} announces {self.counts[key]} {key} but lists {found}; make the two agree"
                )
        self.refuse_other_problems()
        coordinates = self.coordinates()
        terminals = self.terminals
        if self.root is not None:
            terminals = [vertex for vertex in terminals if vertex != self.root] + [self.root]
        if not terminals:
            if self.weights or coordinates is None:
                raise InputError(f"{self.name} has no terminals; list them in a section Terminals")
            terminals = list(range(len(coordinates)))
        vertex, count = Counter(terminals).most_common(1)[0]
        repeated = OtherMasses(
            f"{self.name} lists terminal {vertex + 1} more than once, so it could send one unit or several; "
            "list it once, or give --mass none for a unit from each line"
        )
        undrawn = f"The coordinates in {self.name} are left out: not every vertex has 2, or every vertex 3."
        return StpFile(
            size=self.counts["nodes"],
            edges=np.array(self.ends, dtype=np.int64).reshape(-1, 2),
            weights=np.array(self.weights, dtype=np.float64),
            terminals=np.array(terminals, dtype=np.int64),
            coordinates=coordinates,
            first_number=1,
            fixed=self.fixed,
            other_masses=repeated if count > 1 else None,
            notes=(undrawn,) if self.points and coordinates is None else (),
        )

    def refuse_other_problems(self) -> None:
        if re.search(_OTHER_PROBLEMS if self.weights else _OTHER_METRICS, self.problem, re.I):
            solved = "the plain Steiner problem" if self.weights else "that with straight-line distances"
            raise InputError(
                f"{self.name} calls its problem {_shown([self.problem])}, but only {solved} can be solved; "
                "remove its line Problem to solve that"
            )
        if self.fixed < 0 or (self.fixed and not self.weights and self.points):
            raise InputError(
                f"{self.name} has 'Fixed {self.fixed:g}', which needs a graph and at least 0; remove it"
            )

    def coordinates(self) -> Floats | None:
        """A graph's coordinates only draw it, so those that cannot be drawn are left out."""
        nodes = self.counts["nodes"]
        sizes = {len(point) for point in self.points.values()}
        if len(self.points) == nodes and sizes in ({2}, {3}):
            return np.array([self.points[vertex] for vertex in range(nodes)])
        if self.weights or not self.points:
            return None
        if len(self.points) < nodes:
            raise InputError(
                f"{self.name} has coordinates for {len(self.points)} of {nodes} points; give all"
            )
        raise InputError(f"{self.name}: give every point 2 coordinates (DD), or every point 3 (DDD)")


def _shown(words: list[str]) -> str:
    return repr(" ".join(words)[:40])
