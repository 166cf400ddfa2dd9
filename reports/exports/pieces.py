"""The rectangles and kites of which OpenQuake makes a rupture's surface."""

from functools import cache
from pathlib import Path

from faultrates.reports.exports import nrml
from faultrates.reports.exports.stacks import Stack, Stacks


class Pieces:
    """Rectangles are exact and quick. A fault is made of kites if any of its sections needs one."""

    def __init__(self, stacks: Stacks) -> None:
        self.stacks, surfaces = stacks, stacks.surfaces
        self.kite_faults = {one.fault for one in surfaces if not nrml.is_square(one)} | stacks.curved_faults()
        self._texts = cache(self._of_a_stack)
        #: The stacks that multi-fault sources have used, each with the numbers of its pieces; and those pieces.
        self._numbers: dict[Stack, str] = {}
        self._numbered: list[tuple[str, str]] = []

    def _of_a_stack(self, stack: Stack) -> list[str]:
        plane = self.stacks.as_one_plane(stack)
        if plane is None:
            return [nrml.kite(self.stacks.edges(stack))]
        if plane.fault in self.kite_faults:
            return [nrml.kite([plane.edge(depth_km) for depth_km in plane.seismogenic_depths_km])]
        return nrml.planes(plane)

    def spelt_out(self, sections: list[int]) -> str:
        """Return the surface of a rupture that has these sections."""
        return "".join(text for stack in self.stacks.of(sections) for text in self._texts(stack))

    def by_number(self, sections: list[int]) -> str:
        """Return the numbers of its pieces in the file that `write` makes, with spaces between."""
        return " ".join([self._numbers.get(stack) or self._number(stack) for stack in self.stacks.of(sections)])

    def _number(self, stack: Stack) -> str:
        first, name = len(self._numbered), self.stacks.surfaces[stack[0]].section
        self._numbered += [(name, text) for text in self._texts(stack)]
        self._numbers[stack] = " ".join(map(str, range(first, len(self._numbered))))
        return self._numbers[stack]

    @property
    def are_shared(self) -> bool:
        """Whether any source has referred to its pieces by number."""
        return bool(self._numbered)

    def write(self, path: Path) -> None:
        """Write the pieces that have numbers. OpenQuake calls each a section."""
        with nrml.document(path, "geometryModel", 'name="sections"') as file:
            for number, (name, text) in enumerate(self._numbered):
                file.write(f'<section id="{number}" name={nrml.attribute(name)}>{text}</section>\n')
