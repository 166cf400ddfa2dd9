"""The SQL of every view: those in `catalog/views/`, and one that follows from the input tables."""

from collections.abc import Iterable

from faultrates.catalog import views
from faultrates.catalog.storage.hashes import hash_query
from faultrates.schema.description import Table


def view_sources(inputs: Iterable[Table]) -> dict[str, str]:
    """Each view's name and its SQL, with the comment above it. A view comes after those that it builds on."""
    input_state = (
        "-- Hashes of the input tables as they stand now.\n"
        "--   content_hash: Hash of the inputs, sources and notes included\n"
        f"CREATE VIEW {views.INPUT_STATE} AS {hash_query(inputs)};"
    )
    return {views.INPUT_STATE: input_state, **views.sources()}
