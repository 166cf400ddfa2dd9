"""Tables by which to judge the ruptures of connected faults and of tiles, before anything is solved."""

from faultrates.catalog import runs
from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.schema.problems import DataError

#: For each segment: how many ruptures break it, and the largest. This goes by stretches, which are far fewer.
BY_SUBSECTION = f"""
WITH
by_stretch AS (
    SELECT stretch_id, count(*) AS ruptures, max(magnitude) AS magnitude, max(length_km) AS length_km
    FROM (SELECT unnest(stretch_ids) AS stretch_id, magnitude, length_km FROM internal_rupture WHERE {ON_FAULT})
    GROUP BY stretch_id
),
by_segment AS (
    SELECT segment_id, sum(ruptures)::BIGINT AS ruptures, max(magnitude) AS magnitude, max(length_km) AS length_km
    FROM by_stretch JOIN (SELECT stretch_id, unnest(segment_ids) AS segment_id FROM internal_stretch) USING (stretch_id)
    GROUP BY segment_id
)
SELECT fault, parent, segment, coalesce(ruptures, 0) AS ruptures, magnitude AS largest_magnitude,
    by_segment.length_km AS longest_km
FROM segment_detail SEMI JOIN internal_ruled_fault USING (fault) LEFT JOIN by_segment USING (segment_id)
WHERE {ON_FAULT} ORDER BY segment_id"""

#: Each connection, with how many ruptures jump there.
CONNECTIONS = """
WITH
ends AS (SELECT stretch_id, segment_ids[1] AS first_id, segment_ids[-1] AS last_id FROM internal_stretch),
jumps AS (
    SELECT least(a.last_id, b.first_id) AS low, greatest(a.last_id, b.first_id) AS high, count(*) AS ruptures
    FROM (SELECT unnest(stretch_ids) AS before, unnest(stretch_ids[2:]) AS after FROM internal_rupture)
    JOIN ends AS a ON a.stretch_id = before JOIN ends AS b ON b.stretch_id = after
    GROUP BY low, high
),
subsection AS MATERIALIZED (
    SELECT segment_id, fault, segment, coalesce(parent, segment) AS parent
    FROM segment_detail SEMI JOIN internal_ruled_fault USING (fault)
)
SELECT
    a.fault, from_parent, to_parent, from_segment, to_segment, distance_km, turn_deg, rake_change_deg,
    CASE WHEN NOT allowed THEN 'forbidden' WHEN found THEN 'found' ELSE 'typed' END AS status,
    coalesce(ruptures, 0) AS ruptures,
    (
        SELECT min(max_rate_per_yr) FROM rate_cap AS cap
        WHERE cap.fault = a.fault AND list_sort([cap.from_segment, cap.to_segment]) = list_sort([a.segment, b.segment])
    ) AS max_rate_per_yr
FROM parent_connection
JOIN subsection AS a ON a.parent = from_parent AND a.segment = from_segment
JOIN subsection AS b ON b.parent = to_parent AND b.segment = to_segment
LEFT JOIN jumps ON low = least(a.segment_id, b.segment_id) AND high = greatest(a.segment_id, b.segment_id)
WHERE $fault IS NULL OR $fault IN (a.fault, b.fault)
ORDER BY a.fault, from_parent, to_parent, connection_number NULLS FIRST"""


def require_a_set(scope: Scope) -> None:
    """Raise unless the study, or the fault that was asked for, has ruptures that come from rules."""
    if not scope.value(f"SELECT count(*) FROM internal_ruled_fault WHERE {ON_FAULT}"):
        what = f"fault {scope.fault!r} is not" if scope.fault else "the study has no fault that is"
        raise DataError(f"{what} connected or tiled; run `faultrates connect {scope.database.argument}` first")
    runs.require_current_ruptures(scope.database)


def systems(scope: Scope) -> Report:
    """Each connected system or surface of tiles, with the number of its parents and ruptures, and its largest."""
    require_a_set(scope)
    return scope.report(
        "Connected systems",
        f"""
        SELECT fault, parents, subsections, coalesce(connections, 0) AS connections, coalesce(ruptures, 0) AS ruptures,
            longest_km, largest_magnitude, most_jumps
        FROM (
            SELECT fault, count(DISTINCT coalesce(parent, segment)) AS parents, count(*) AS subsections
            FROM segment SEMI JOIN internal_ruled_fault USING (fault) GROUP BY fault
        ) LEFT JOIN (
            SELECT fault, count(*) AS connections FROM parent_connection
            JOIN segment ON coalesce(parent, segment) = from_parent AND segment = from_segment
            WHERE allowed GROUP BY fault
        ) USING (fault) LEFT JOIN (
            SELECT fault, count(*) AS ruptures, max(length_km) AS longest_km, max(magnitude) AS largest_magnitude,
                max(jump_count) AS most_jumps
            FROM rupture_detail GROUP BY fault
        ) USING (fault)
        WHERE {ON_FAULT} ORDER BY ruptures DESC, fault""",
    )


def connections(scope: Scope) -> Report:
    """Each connection: its distance, turn and change of rake, how many ruptures jump there, and any cap."""
    require_a_set(scope)
    notes = [
        "`faultrates why DB FROM_PARENT TO_PARENT` says which rule stops the ruptures of a connection that has none."
    ]
    if scope.value("SELECT EXISTS (FROM rupture_rule WHERE rule = 'coulomb' AND value = 1)"):
        notes.append(
            "A distance is the least between the stretches that the connection joins, not between its subsections."
        )
    return scope.report("Connections", CONNECTIONS, notes=notes)


def subsections(scope: Scope) -> Report:
    """Each subsection or tile, with the number of its ruptures, and the largest and the longest of them."""
    require_a_set(scope)
    return scope.report("Ruptures of each subsection", BY_SUBSECTION)


def rupture_counts(scope: Scope) -> Report:
    """How many ruptures have each number of jumps, with their ranges of length and magnitude."""
    require_a_set(scope)
    return scope.report(
        "Ruptures by their number of jumps",
        f"""SELECT jump_count AS jumps, count(*) AS ruptures, min(length_km) AS shortest_km,
            median(length_km) AS median_km, max(length_km) AS longest_km, min(magnitude) AS least_magnitude,
            max(magnitude) AS largest_magnitude
        FROM rupture_detail WHERE {ON_FAULT} GROUP BY jump_count ORDER BY jump_count""",
    )
