"""The unbranched runs of a fault's segments. Ruptures float along them, and trenches are measured along them."""

from collections.abc import Iterable, Sequence


def strands(segments: Iterable[int], steps: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Return a network of segments cut into unbranched runs. At a fork, a run goes on into the lower-numbered one.

    Args:
        segments: Their numbers.
        steps: The pairs of them that follow one another.

    >>> strands([1, 2, 3, 4], [(1, 2), (1, 3), (3, 4)])
    [[1, 2], [3, 4]]
    """
    free = set(segments)
    following: dict[int, int] = {}
    entered = set()
    for a, b in sorted(steps):
        if a in free and b in free and a not in following and b not in entered:
            following[a] = b
            entered.add(b)
    runs = [[start] for start in sorted(free - entered)]
    for run in runs:
        while run[-1] in following:
            run.append(following[run[-1]])
    return runs


def strand_name(fault: str, segments: Sequence[str], *, is_all: bool) -> str:
    """Return the name of a run of segments, which may be all that its fault has.

    >>> strand_name("Ridge", ["A", "B", "C"], is_all=False)
    'Ridge (A to C)'
    """
    if is_all:
        return fault
    return f"{fault} ({segments[0]} to {segments[-1]})" if segments[1:] else f"{fault} ({segments[0]})"
