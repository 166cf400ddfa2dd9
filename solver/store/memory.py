"""Refusing a solve that cannot fit in memory, before any rupture is listed."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from faultrates.catalog.storage.database import Database
from faultrates.schema.limits import BYTES_TO_HOLD_A_PAIR, BYTES_TO_INVERT_A_PAIR, MAX_RUPTURES
from faultrates.schema.network import Network
from faultrates.schema.problems import DataError

#: The normal equations are a square of segments by segments, of which the solver holds a few copies.
BYTES_A_SEGMENT_SQUARED = 25
#: Less than this fits anywhere, and the machine is not asked.
SURELY_FITS_BYTES = 3e8
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

# A chain of fewer segments than this is small, whatever its limits. Links can make a large set of a few.
_FAULTS = """
SELECT fault, count(*) AS segments, coalesce(any_value(min_segments), 1) AS fewest,
    least(any_value(max_segments), count(*)) AS most, coalesce(any_value(generate_ruptures), true) AS generates,
    bool_or(connected OR tile_row IS NOT NULL) AS ruled
FROM segment LEFT JOIN fault USING (fault) WHERE fault_type IS DISTINCT FROM 'b'
GROUP BY fault HAVING count(*) > CASE WHEN ruled OR fault IN (SELECT fault FROM segment_link) THEN 15 ELSE 50 END"""
_STORED_PAIRS = "SELECT fault, sum(segment_count) FROM result_set_rupture GROUP BY fault"
_LISTED_PAIRS = """SELECT fault, sum(strlen(rupture) - strlen(replace(rupture, '+', '')) + 1) FROM listed_rupture
    GROUP BY fault"""


@dataclass(frozen=True)
class Size:
    """How large a fault's inversion is. A pair is a rupture and one of its segments."""

    fault: str
    segments: int
    pairs: float
    #: True if its ruptures come from the table rupture_rule.
    ruled: bool = False

    @property
    def bytes_to_invert(self) -> float:
        """About how much memory the inversion of this fault takes."""
        return BYTES_TO_INVERT_A_PAIR * self.pairs + BYTES_A_SEGMENT_SQUARED * self.segments**2


def require_room(database: Database) -> int | None:
    """Raise if the study's largest inversion will not fit. Returns how many such fit at once; None for any number."""
    sizes = _sizes(database)
    if not sizes:
        return None
    largest = max(sizes, key=lambda size: size.bytes_to_invert)
    held = BYTES_TO_HOLD_A_PAIR * sum(size.pairs for size in sizes if size is not largest)
    if (needed := held + largest.bytes_to_invert) < SURELY_FITS_BYTES:
        return None
    if needed > (room := memory_bytes()):
        long_ruptures = largest.pairs * BYTES_TO_INVERT_A_PAIR > largest.bytes_to_invert / 2
        mend = "set its max_segments in the table fault" if long_ruptures else "cut it into separate faults"
        if largest.ruled:
            mend = "tighten the rules in the table rupture_rule"
        raise DataError(
            f"solving could take up to {needed / 1e9:.3g} GB of memory, and there is {room / 1e9:.3g} GB. The largest "
            f"fault is {largest.fault!r}, whose {largest.segments:,} segments appear in its ruptures "
            f"{largest.pairs:,.0f} times; {mend}, or use longer segments"
        )
    return max(int((room - held) / largest.bytes_to_invert) - 1, 1)


def _sizes(database: Database) -> list[Size]:
    """Of the faults that might be large."""
    faults = database.records(_FAULTS)
    if not faults:
        return []
    following: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for fault, a, b in database.rows(
        "SELECT fault, from_segment_id::VARCHAR, to_segment_id::VARCHAR FROM segment_step"
    ):
        following[fault].setdefault(a, []).append(b)
        following[fault].setdefault(b, [])
    listed, sizes = dict(database.rows(_LISTED_PAIRS)), []
    stored = dict(database.rows(_STORED_PAIRS))
    for row in faults:
        if row["ruled"]:
            sizes.append(Size(row["fault"], row["segments"], stored.get(row["fault"], 0), ruled=True))
            continue
        network = Network(following[row["fault"]], row["fewest"], row["most"])
        generated = network.count(MAX_RUPTURES)[1] if row["generates"] else 0
        sizes.append(Size(row["fault"], row["segments"], generated + listed.get(row["fault"], 0)))
    return sizes


def memory_bytes() -> float:
    """The most that this process can have: the machine's memory, or its container's, or its own limit."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    with suppress(ImportError):
        import resource

        limits += [limit for limit in resource.getrlimit(resource.RLIMIT_AS) if limit > 0]
    return min(limits)
