"""Keys for random numbers that depend on a fault's own data, and not on its name or on the other faults.

So with the same seed, renaming a fault or editing its neighbour leaves its draws as they were.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping


def key_of(data: object) -> int:
    """Return a 64-bit number that stands for some nested lists of numbers and text."""
    return int.from_bytes(hashlib.blake2b(repr(_rounded(data)).encode(), digest_size=8).digest())


def _rounded(data: object) -> object:
    """Lengths change in their last digits when a trace is moved, so only the first few count."""
    if isinstance(data, list | tuple):
        return [_rounded(item) for item in data]
    return f"{data:.4g}" if isinstance(data, float) else data


def keys_by_fault(data: Mapping[str, object]) -> dict[str, int]:
    """Return a key for each fault's data. Faults that are alike get different keys, and so are drawn apart."""
    seen: Counter[int] = Counter()
    keys = {}
    for fault, own in data.items():
        key = key_of(own)
        keys[fault] = key_of([key, seen[key]])
        seen[key] += 1
    return keys
