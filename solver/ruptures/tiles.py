"""The ruptures of a surface of tiles, such as a subduction interface, by the rules of New Zealand's 2022 model.

A rupture is all the tiles in a rectangle of rows and columns. The grid may have holes, and equal sets count once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, counting_within
from faultrates.solver.ruptures.stretches import Stretches, keys_of
from faultrates.solver.ruptures.system import Subsections
from faultrates.solver.ruptures.verdicts import Test, passing


@dataclass(frozen=True)
class Rectangles:
    """Some rectangles, by their top rows and first columns."""

    top: Integers
    left: Integers
    rows: Integers
    columns: Integers

    def __len__(self) -> int:
        return len(self.top)

    def __getitem__(self, index: np.ndarray) -> "Rectangles":
        return Rectangles(**{name: values[index] for name, values in vars(self).items()})


class Surface:
    """Tiles are numbered from 0, row by row from the top, and by column within a row."""

    def __init__(self, tiles: Subsections, row: Integers, column: Integers) -> None:
        self.subsections, self.row, self.column = tiles, row - row.min(), column - column.min()
        self.shape = (int(self.row.max()) + 1, int(self.column.max()) + 1)
        self._present = self._on_the_grid(np.ones(len(row), dtype=int))
        numbers = np.arange(len(row))
        self._running_count = _running(self._present)
        self._running_key = _running(self._on_the_grid(keys_of(numbers, numbers, len(row))))

    def candidates(self, rules: RuptureRules) -> Iterator[Rectangles]:
        """Yield the rectangles that pass the rules, one shape after another."""
        for rows, columns in product(*(range(1, size + 1) for size in self.shape)):
            at_the_top = Rectangles(*np.array([[0], [0], [rows], [columns]]))
            if all(not test.failed[0] for test in self._tests_of_shape(rules, at_the_top)):
                top, left = np.indices((self.shape[0] - rows + 1, self.shape[1] - columns + 1)).reshape(2, -1)
                placed = Rectangles(top, left, np.full(len(top), rows), np.full(len(top), columns))
                yield placed[passing(self.tests(rules, placed))]

    def tests(self, rules: RuptureRules, placed: Rectangles) -> list[Test]:
        """Return each rule of tiles, as these rectangles meet it."""
        count = _within(self._running_count, placed)
        fill = count / (placed.rows * placed.columns)
        bottom, right = placed.top + placed.rows - 1, placed.left + placed.columns - 1
        corners = np.sum(
            [self._present[place] for place in product((placed.top, bottom), (placed.left, right))], axis=0
        )
        return [
            *self._tests_of_shape(rules, placed),
            *self._tests_of_magnitude(rules, placed, count > 0),
            Test("min_tile_fill", fill, rules.min_tile_fill or 0, fill < (rules.min_tile_fill or 0)),
            Test("corner", corners, None, corners == 0),
            Test("min_segments", count, self.subsections.fewest, count < self.subsections.fewest),
            Test("max_segments", count, self.subsections.most, count > self.subsections.most),
        ]

    def _tests_of_shape(self, rules: RuptureRules, placed: Rectangles) -> list[Test]:
        aspect = placed.columns / placed.rows
        least, most = rules.min_tile_aspect or 0, rules.max_tile_aspect or np.inf
        full_width = (placed.top == 0) & (placed.rows >= (rules.full_width_tile_rows or np.inf))
        return [
            Test("min_tile_aspect", aspect, least, aspect < least),
            Test("max_tile_aspect", aspect, most, (aspect > most) & ~full_width),
        ]

    def _tests_of_magnitude(self, rules: RuptureRules, placed: Rectangles, has_tiles: Flags) -> list[Test]:
        if rules.min_magnitude is None:
            return []
        ruptures, magnitude = self.tiles_in(placed[has_tiles]), np.full(len(placed), np.nan)
        shapes = replace(self.subsections.shapes_of(ruptures), length_km=self.lengths_km(ruptures))
        magnitude[has_tiles] = self.subsections.relation.magnitude(shapes)
        return [Test("min_magnitude", magnitude, rules.min_magnitude, magnitude < rules.min_magnitude)]

    def distinct(self, found: list[Rectangles]) -> Stretches:
        """Return each set of tiles among these rectangles once, with a stretch for each of its rows."""
        if not found:
            return Stretches.joined([])
        every = Rectangles(*(np.concatenate(values) for values in zip(*(vars(some).values() for some in found))))
        return self.tiles_in(every[np.sort(np.unique(_within(self._running_key, every), return_index=True)[1])])

    def tiles_in(self, placed: Rectangles) -> Stretches:
        """Return the tiles of each rectangle, with a stretch for each row that has any."""
        owner, below = counting_within(placed.rows)
        cells = self.row * self.shape[1] + self.column
        start = (placed.top[owner] + below) * self.shape[1] + placed.left[owner]
        first, end = np.searchsorted(cells, start), np.searchsorted(cells, start + placed.columns[owner])
        has_tiles = end > first
        return Stretches(np.bincount(owner[has_tiles], minlength=len(placed)), first[has_tiles], end[has_tiles] - 1)

    def lengths_km(self, ruptures: Stretches) -> Floats:
        """Return each rupture's length along strike: that of the columns it spans, each as long as its mean tile."""
        tiles_in_column = np.bincount(self.column)
        column_km = np.bincount(self.column, self.subsections.length_km) / np.maximum(tiles_in_column, 1)
        running_km, ends = np.append(0, np.cumsum(column_km)), self.column[np.stack([ruptures.first, ruptures.last])]
        return running_km[ruptures.greatest(ends.max(axis=0)) + 1] - running_km[-ruptures.greatest(-ends.min(axis=0))]

    def _on_the_grid(self, by_tile: np.ndarray) -> np.ndarray:
        grid = np.zeros(self.shape, dtype=by_tile.dtype)
        grid[self.row, self.column] = by_tile
        return grid


def _running(grid: np.ndarray) -> np.ndarray:
    """For each corner of a cell, the sum over the cells above it and before it."""
    return np.pad(grid.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))


def _within(running: np.ndarray, placed: Rectangles) -> np.ndarray:
    bottom, right = placed.top + placed.rows, placed.left + placed.columns
    return (
        running[bottom, right]
        - running[placed.top, right]
        - running[bottom, placed.left]
        + running[placed.top, placed.left]
    )
