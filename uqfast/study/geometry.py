"""From a study's nodes, elements, sections and supports to a framework."""

from collections.abc import Sequence
from typing import Literal
from unicodedata import normalize

import numpy as np

from uqfast.arrays import Ints
from uqfast.errors import InputError, located, unknown
from uqfast.structures.elements import DOFS, ELEMENT_TYPES, Sections
from uqfast.structures.framework import Framework
from uqfast.study.files import Files
from uqfast.study.matrices.entries import MOST_DOF
from uqfast.study.rows import read_rows
from uqfast.study.schema import FrameworkTable
from uqfast.study.tables import Column, read_table

_NODE_COLUMNS = (
    Column(("id", "node", "nodeid", "no", "number", "label"), int),
    *(Column((axis, f"{axis}coord", f"{axis}coordinate")) for axis in "xyz"),
)
_ELEMENT_COLUMNS = (
    Column(("id", "element", "elementid", "member", "no", "number", "label"), int),
    Column(("node1", "n1", "i", "nodei", "start", "startnode", "from", "nodea"), int),
    Column(("node2", "n2", "j", "nodej", "end", "endnode", "to", "nodeb"), int),
    Column(("section", "sectionname"), str),
)
_SECTION_KEYS = {"frame2d": ("I",), "frame3d": ("Iy", "Iz", "J", "poisson")}


class Index:
    """The positions of ids."""

    def __init__(self, noun: str, ids: Sequence[int]) -> None:
        self._noun = noun
        self._positions: dict[int, int] = {}
        for position, each in enumerate(ids):
            if self._positions.setdefault(each, position) != position:
                raise InputError(f"{noun} {each} is defined twice")
        self.ids = np.array(ids, dtype=np.int64)

    def one(self, id_: int) -> int:
        if id_ not in self._positions:
            raise InputError(f"unknown {self._noun} {id_}; the model has no such id")
        return self._positions[id_]

    def many(self, ids: Literal["all"] | Sequence[int]) -> Ints:
        if isinstance(ids, str):
            return np.arange(len(self.ids))
        return np.array([self.one(each) for each in ids], dtype=np.int64)


class Geometry:
    """A framework with its nominal moduli, and the means to find its nodes and elements."""

    def __init__(self, table: FrameworkTable, files: Files) -> None:
        self.table = table
        # Some systems save an accent as a character of its own.
        self._section_names = {normalize("NFC", name): i for i, name in enumerate(table.sections)}
        self._type = element_type = ELEMENT_TYPES[table.type]
        with located("model.nodes"):
            nodes = read_rows(table.nodes, _NODE_COLUMNS[: 1 + element_type.dimensions], files)
            if element_type.dimensions == 2 and isinstance(table.nodes, str):
                _require_plane(table.nodes, files)
            if (count := len(nodes) * len(element_type.dofs)) > MOST_DOF:
                raise InputError(f"they have {count:,} DOF, and the limit is {MOST_DOF:,}")
            self.nodes = Index("node", [row[0] for row in nodes])
        with located("model.elements"):
            elements = read_rows(table.elements, _ELEMENT_COLUMNS, files)
            self.elements = Index("element", [row[0] for row in elements])
            links = np.array([self._links(*row) for row in elements], dtype=np.int64)
        coordinates = np.zeros((len(nodes), 3))
        coordinates[:, : element_type.dimensions] = [row[1:] for row in nodes]
        fixed = np.zeros((len(nodes), 6), dtype=bool)
        for position, support in enumerate(table.supports, 1):
            with located(f"model.supports[{position}]"):
                dofs = [self.dof(name) for name in support.fix or ()] or list(element_type.dofs)
                fixed[self.nodes.many(support.nodes)[:, None], dofs] = True
        self.lumps = np.zeros(len(nodes))
        for position, lump in enumerate(table.masses, 1):
            with located(f"model.masses[{position}]"):
                self.lumps[self.nodes.many(lump.nodes)] += lump.mass
        sections = self._sections(links[:, 2])
        with located("model"):
            self.framework = Framework(
                element_type,
                self.nodes.ids,
                coordinates,
                fixed,
                self.elements.ids,
                links[:, :2],
                sections,
            )

    def dof(self, name: str, names: Sequence[str] = DOFS, among: Sequence[int] = ()) -> int:
        """The position of `name` in `names`, which must be a direction of this type of model."""
        usable = [names[dof] for dof in among or self._type.dofs if dof < len(names)]
        if name not in usable:
            raise InputError(f"a {self.table.type} model has no {name!r}; use {', '.join(usable)}")
        return names.index(name)

    def _links(self, id_: int, first: int, second: int, section: str) -> tuple[int, int, int]:
        names, section = self._section_names, normalize("NFC", section)
        try:
            if section not in names:
                raise InputError(unknown("section", section, names))
            return self.nodes.one(first), self.nodes.one(second), names[section]
        except InputError as error:
            raise InputError(f"element {id_}: {error}") from None

    def _sections(self, of_elements: Ints) -> Sections:
        kind = self.table.type
        properties = []
        for name, section in self.table.sections.items():
            with located(f"model.sections.{name}"):
                section.require(*_SECTION_KEYS.get(kind, ()), context=f"a {kind} section")
                if kind == "frame2d":
                    section.forbid("Iy", "Iz", "J", "up", context="a frame2d section; it takes I")
                if kind == "frame3d":
                    section.forbid("I", context="a frame3d section; it takes Iy and Iz")
            up = section.up if kind == "frame3d" else (0.0, 0.0, 0.0)
            bending = (
                section.Iy,
                section.Iz + section.I,
                section.J,
                section.poisson,
                section.density,
            )
            properties.append((section.E, section.A, *bending, *up))
        columns = np.array(properties)[of_elements]
        return Sections(*columns.T[:7], up=columns[:, 7:])  # type: ignore[misc]


def _require_plane(source: str, files: Files) -> None:
    try:
        depths = {row[3] for row in read_table(files.text(source), _NODE_COLUMNS)}
    except InputError:  # There is no column z.
        return
    if len(depths) > 1:
        raise InputError(f"{source}: z varies, but a 2D model lies in the x-y plane")
