-- Each segment with its number and its area worked out.
--   segment_id: Number of the segment; a run keeps the numbers that it was solved with
--   position: Order along the fault
CREATE VIEW segment_detail AS
SELECT
    (row_number() OVER (ORDER BY fault, position, segment))::INTEGER AS segment_id,
    fault, segment, position, parent, length_km, width_km, aseismic_factor,
    coalesce(area_km2, length_km * width_km * (1 - aseismic_factor)) AS area_km2
FROM segment;

-- Each step that a rupture can take: the stated links or, on a fault with none, the chain in position order.
--   from_segment_id: Number of the segment that comes first
--   to_segment_id: Number of the segment that follows it
CREATE VIEW segment_step AS
SELECT link.fault, a.segment_id AS from_segment_id, b.segment_id AS to_segment_id
FROM segment_link AS link
JOIN segment_detail AS a ON a.fault = link.fault AND a.segment = link.from_segment
JOIN segment_detail AS b ON b.fault = link.fault AND b.segment = link.to_segment
UNION ALL
SELECT a.fault, a.segment_id, b.segment_id
FROM segment_detail AS a
JOIN segment_detail AS b ON b.fault = a.fault AND b.segment_id = a.segment_id + 1
WHERE a.fault NOT IN (SELECT fault FROM segment_link);

-- Every contiguous rupture of the present inputs, numbered by fault, segment count and position.
--   segment_count: How many segments it breaks
CREATE VIEW rupture AS
WITH RECURSIVE
piece AS MATERIALIZED (
    -- No path is longer than its fault, so the recursion ends even if someone types a cycle.
    SELECT
        segment_detail.*,
        coalesce(fault.min_segments, 1) AS fewest,
        least(fault.max_segments, count(*) OVER (PARTITION BY fault)) AS most
    FROM segment_detail LEFT JOIN fault USING (fault)
),
step AS MATERIALIZED (
    SELECT from_segment_id, piece.* FROM segment_step JOIN piece ON segment_id = to_segment_id
),
path AS (
    SELECT
        fault, segment AS rupture, 1 AS segment_count, length_km, area_km2,
        [segment_id] AS segment_ids, segment_id AS last_id, fewest
    FROM piece
    UNION ALL
    SELECT
        path.fault, path.rupture || '+' || step.segment, path.segment_count + 1,
        path.length_km + step.length_km, path.area_km2 + step.area_km2,
        list_append(path.segment_ids, step.segment_id), step.segment_id, path.fewest
    FROM path JOIN step ON step.from_segment_id = path.last_id
    WHERE path.segment_count < step.most
)
SELECT
    (row_number() OVER (ORDER BY fault, segment_count, segment_ids))::INTEGER AS rupture_id,
    fault, rupture, segment_count, length_km, area_km2, segment_ids
FROM path
WHERE segment_count >= fewest;

-- The segments of each rupture. On a large system, join by the numbers and not by the names.
--   ordinal: Place of the segment in the rupture, from 1
CREATE VIEW rupture_segment AS
SELECT member.rupture_id, member.fault, member.rupture, segment_id, segment_detail.segment, member.ordinal
FROM (
    SELECT
        rupture_id, fault, rupture,
        unnest(segment_ids) AS segment_id, generate_subscripts(segment_ids, 1) AS ordinal
    FROM rupture
) AS member
JOIN segment_detail USING (segment_id);
