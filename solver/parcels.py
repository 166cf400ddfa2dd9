"""Sending a job to a worker without the large things that it shares with other jobs. Those travel once."""

import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any


class Packer:
    """Packs the jobs of one executor. A thing is shared if it has an attribute `travels_once` that is true."""

    def __init__(self, send: Callable[[bytes], Any]) -> None:
        """`send` puts a pickled thing where the workers can get it, and returns what stands for it there."""
        self._send = send
        #: By its id, each shared thing with what stands for it. Holding the thing keeps the id its own.
        self._sent: dict[int, tuple[object, Any]] = {}

    def packed(self, job: object) -> tuple["Parcel", list[Any]]:
        """Return the job, and what stands for each of the things that were left out of it."""
        places: dict[int, int] = {}

        def place_of(thing: object) -> int | None:
            if isinstance(thing, type) or getattr(thing, "travels_once", False) is not True:
                return None
            if id(thing) not in self._sent:
                self._sent[id(thing)] = thing, self._send(pickle.dumps(thing, pickle.HIGHEST_PROTOCOL))
            return places.setdefault(id(thing), len(places))

        class Pickler(pickle.Pickler):
            def persistent_id(self, thing: object) -> int | None:
                return place_of(thing)

        Pickler(data := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(job)
        return Parcel(data.getvalue()), [self._sent[key][1] for key in places]


@dataclass(frozen=True)
class Parcel:
    """A pickled job, with a number in place of each shared thing."""

    data: bytes

    def opened(self, shared: list[Any]) -> Any:
        """Return the job, given the `shared` things themselves, or the paths of their files."""

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: int) -> Any:
                return _read(shared[place]) if isinstance(shared[place], Path) else shared[place]

        return Unpickler(io.BytesIO(self.data)).load()


@lru_cache(maxsize=32)
def _read(file: Path) -> Any:
    return pickle.loads(file.read_bytes())
