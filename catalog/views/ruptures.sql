-- Each section with its size worked out. Lengths are along great circles, on a sphere of radius 6,371 km.
--   length_km: Length along strike [km]
--   width_km: Width down dip [km]
--   area_km2: Seismogenic area [km²]
CREATE VIEW section_detail AS
WITH measured AS (
    SELECT
        * EXCLUDE (v),
        12742 * list_sum([
            asin(sqrt(sin((v[i + 3] - v[i + 1]) / 2) ^ 2
                + cos(v[i + 1]) * cos(v[i + 3]) * sin((v[i + 2] - v[i]) / 2) ^ 2))
            FOR i IN range(1, len(v) - 2, 2)
        ]) AS length_km,
        (lower_depth_km - upper_depth_km) / sin(radians(dip_deg)) AS width_km
    FROM (
        SELECT
            fault, segment, section, section.position, trace, dip_deg, dip_direction_deg, upper_depth_km,
            lower_depth_km, coalesce(rake_deg, mean_rake_deg) AS rake_deg,
            coalesce(section.aseismic_factor, segment.aseismic_factor) AS aseismic_factor,
            [radians(x::DOUBLE) FOR x IN regexp_extract_all(trace, '-?[0-9.]+(?:[eE][-+]?[0-9]+)?')] AS v
        FROM section JOIN segment USING (fault, segment)
    )
)
SELECT *, length_km * width_km * (1 - aseismic_factor) AS area_km2 FROM measured;

-- Each segment with its number and its size worked out, from its sections if it has any.
--   segment_id: Number of the segment; a run keeps the numbers that it was solved with
--   position: Order along the fault
CREATE VIEW segment_detail AS
SELECT
    (row_number() OVER (ORDER BY fault, position, segment))::INTEGER AS segment_id,
    fault, segment, position, parent,
    coalesce(mapped.length_km, segment.length_km) AS length_km,
    coalesce(mapped.whole_km2 / mapped.length_km, segment.width_km) AS width_km,
    coalesce(1 - mapped.area_km2 / mapped.whole_km2, aseismic_factor) AS aseismic_factor,
    coalesce(segment.area_km2, mapped.area_km2, segment.length_km * segment.width_km * (1 - aseismic_factor))
        AS area_km2
FROM segment LEFT JOIN (
    SELECT
        fault, segment, sum(length_km) AS length_km, sum(length_km * width_km) AS whole_km2,
        sum(area_km2) AS area_km2
    FROM section_detail GROUP BY ALL
) AS mapped USING (fault, segment);

-- The faults whose ruptures come from rules, and not from links: connected faults, and surfaces of tiles.
CREATE VIEW internal_ruled_fault AS
SELECT fault FROM fault WHERE connected UNION SELECT fault FROM segment WHERE tile_row IS NOT NULL;

-- The segments that each name stands for, in a row about a whole fault. It may be a mapped fault within a system.
--   name: A fault, or else one that connected segments were typed on, or else their parent
CREATE VIEW internal_named_segment AS
WITH
connected AS (SELECT fault, segment, parent FROM segment SEMI JOIN (FROM fault WHERE connected) USING (fault)),
typed AS (SELECT DISTINCT fault AS name, coalesce(parent, segment) AS parent FROM mapped_segment WHERE connected)
SELECT fault AS name, fault, segment FROM segment
UNION ALL
SELECT name, fault, segment
FROM (FROM typed UNION SELECT parent, parent FROM connected WHERE parent NOT IN (SELECT name FROM typed))
JOIN connected USING (parent) WHERE name NOT IN (SELECT fault FROM fault);

-- The targets of faults, each on the fault that is inverted.
--   name: The fault that the row names
--   segments: Those of that fault, if it is only part of a system
CREATE VIEW internal_target AS
SELECT target_mfd.* REPLACE (named.fault AS fault), name, CASE WHEN name <> named.fault THEN segments END AS segments
FROM target_mfd JOIN (
    SELECT name, fault, list(segment) AS segments FROM internal_named_segment GROUP BY ALL
) AS named ON name = target_mfd.fault;

-- The weights that each fault has of its own. A system has those of its mapped faults only if they all have the same.
CREATE VIEW internal_fault_weight AS
WITH
by_segment AS (
    SELECT named.fault, segment, level, list({'choice': choice, 'weight': weight} ORDER BY choice) AS weights
    FROM fault_weight JOIN internal_named_segment AS named ON name = fault_weight.fault AND name <> named.fault
    GROUP BY ALL
),
shared AS (
    SELECT fault, level, weights FROM by_segment
    JOIN (SELECT fault, count(*) AS segment_count FROM segment GROUP BY fault) USING (fault)
    ANTI JOIN fault_weight USING (fault, level)
    GROUP BY fault, level, weights HAVING count(*) = any_value(segment_count)
)
SELECT fault, level, choice, weight FROM fault_weight SEMI JOIN fault USING (fault)
UNION ALL
SELECT fault, level, unnest(weights, recursive := true) FROM shared;

-- A number for each row that the ruptures of connected faults and tiles follow from. A blank fault is all of them.
--   digest: Part of a hash of the row's cells
CREATE VIEW internal_set_input AS
SELECT fault, ('0x' || left(md5(cells), 15))::BIGINT AS digest
FROM (
    SELECT fault, concat(fault, '|', connected, '|', min_segments, '|', max_segments, '|', generate_ruptures, '|',
        own_mag_area, '|', own_slip_scaling, '|', slip_rates_reduced, '|', tectonic_region) AS cells FROM fault
    UNION ALL
    SELECT fault, concat(fault, '|', segment, '|', position, '|', parent, '|', length_km, '|', width_km, '|', area_km2,
        '|', aseismic_factor, '|', mean_rake_deg, '|', tile_row, '|', tile_column) FROM segment
    UNION ALL
    SELECT fault, concat(fault, '|', segment, '|', position, '|', trace, '|', dip_deg, '|', dip_direction_deg, '|',
        upper_depth_km, '|', lower_depth_km, '|', rake_deg, '|', aseismic_factor) FROM section
    UNION ALL
    SELECT fault, concat('listed', fault, '|', rupture, '|', rake_deg, '|', strike_length_km) FROM listed_rupture
    WHERE fault IN (FROM internal_ruled_fault)
    UNION ALL
    SELECT fault, concat('excluded', fault, '|', rupture, '|', containing) FROM excluded_rupture
    UNION ALL
    SELECT fault, concat('rated', fault, '|', rupture) FROM a_priori_rate
    UNION ALL
    SELECT fault, concat('scenario', fault, '|', rupture) FROM rupture_scenario
    UNION ALL
    SELECT fault, concat(from_parent, '|', to_parent, '|', allowed, '|', found, '|', from_segment, '|', to_segment, '|',
        distance_km) FROM parent_connection
    LEFT JOIN (
        SELECT coalesce(parent, segment) AS from_parent, min(fault) AS fault
        FROM segment SEMI JOIN (FROM fault WHERE connected) USING (fault) GROUP BY ALL
    ) USING (from_parent)
    UNION ALL
    SELECT NULL, concat(rule, '|', value) FROM rupture_rule
    UNION ALL
    SELECT NULL, concat(setting, '|', value) FROM setting WHERE setting = 'mag_area'
    UNION ALL
    FROM (
        SELECT fault, concat('slip', fault, '|', segment, '|', deformation_model, '|', slip_rate_mm_yr, '|', absent)
        FROM slip_rate SEMI JOIN (FROM fault WHERE connected) USING (fault)
        UNION ALL
        SELECT NULL, concat(setting, '|', value) FROM setting WHERE setting = 'deformation_model'
    )
    WHERE EXISTS (FROM rupture_rule WHERE rule = 'coulomb' AND value = 1)
        AND NOT EXISTS (FROM rupture_rule WHERE rule = 'min_relative_slip_rate' AND value IS NULL)
) AS input
WHERE EXISTS (FROM internal_ruled_fault AS ruled WHERE coalesce(ruled.fault = input.fault, true));

-- Hashes of all those rows. Both are blank if there are no such faults.
--   present_hash: Of the inputs as they stand
--   stored_hash: Of the inputs that the stored ruptures were made from
CREATE VIEW internal_set_state AS
SELECT
    md5(sum(digest)::VARCHAR) AS present_hash,
    (SELECT nullif(value, '') FROM catalog_info WHERE name = 'rupture_set_hash') AS stored_hash
FROM internal_set_input;

-- Each step that a rupture can take: the stated links or, on a fault with none, the chain in position order.
-- On a connected fault they are the steps along each parent and its allowed connections, which go either way.
--   from_segment_id: Number of the segment that comes first
--   to_segment_id: Number of the segment that follows it
CREATE VIEW segment_step AS
WITH numbered AS MATERIALIZED (
    SELECT
        (row_number() OVER (ORDER BY fault, position, segment))::INTEGER AS segment_id, fault, segment, parent, tile_row,
        fault IN (FROM internal_ruled_fault) AS ruled
    FROM segment
)
SELECT link.fault, a.segment_id AS from_segment_id, b.segment_id AS to_segment_id
FROM segment_link AS link
JOIN numbered AS a ON a.fault = link.fault AND a.segment = link.from_segment
JOIN numbered AS b ON b.fault = link.fault AND b.segment = link.to_segment
WHERE NOT a.ruled
UNION ALL
-- Where ruptures are listed or come from rules, the order of the segments means something only within a parent.
SELECT a.fault, a.segment_id, b.segment_id
FROM numbered AS a
JOIN numbered AS b ON b.fault = a.fault AND b.segment_id = a.segment_id + 1
WHERE (a.ruled OR a.fault NOT IN (SELECT fault FROM segment_link)) AND a.tile_row IS NOT DISTINCT FROM b.tile_row
    AND (a.parent IS NOT DISTINCT FROM b.parent
        OR NOT a.ruled AND a.fault NOT IN (SELECT fault FROM fault WHERE NOT generate_ruptures))
UNION ALL
SELECT a.fault, a.segment_id, b.segment_id
FROM parent_connection
JOIN numbered AS a ON coalesce(a.parent, a.segment) = from_parent AND a.segment = from_segment
JOIN numbered AS b ON coalesce(b.parent, b.segment) = to_parent AND b.segment = to_segment AND b.fault = a.fault
WHERE allowed AND a.ruled;

-- The ruptures of the faults that have links or are chains: the contiguous ones, and the listed ones.
--   listed: 1 if it is only listed, and otherwise 0
--   rank: Its segment count or, if it is only listed, its position
--   tie: What orders those of one rank
--   first_id: On a long chain, the number of its first segment. Its name and its segments are then left blank
CREATE VIEW internal_linked_rupture AS
WITH RECURSIVE
piece AS MATERIALIZED (
    -- No path is longer than its fault, so the recursion ends even if someone types a cycle.
    SELECT
        segment_detail.*, coalesce(generate_ruptures, true) AND fault_type IS DISTINCT FROM 'b' AS generates,
        coalesce(fault.min_segments, 1) AS fewest,
        least(fault.max_segments, count(*) OVER (PARTITION BY fault)) AS most
    FROM segment_detail LEFT JOIN fault USING (fault) ANTI JOIN internal_ruled_fault USING (fault)
),
long_chain AS MATERIALIZED (
    -- Their ruptures are simply every run of their segments, and so need no recursion.
    SELECT
        fault, segment_id, length_km, area_km2, fewest, most,
        sum(length_km) OVER along AS km_so_far, sum(area_km2) OVER along AS km2_so_far
    FROM piece
    WHERE generates AND fault NOT IN (
        SELECT fault FROM segment_link UNION SELECT fault FROM listed_rupture UNION SELECT fault FROM excluded_rupture
    )
    WINDOW along AS (PARTITION BY fault ORDER BY segment_id)
    QUALIFY count(*) OVER (PARTITION BY fault) > 50
),
step AS MATERIALIZED (
    SELECT from_segment_id, piece.* FROM segment_step JOIN piece ON segment_id = to_segment_id
),
path AS (
    SELECT
        fault, segment AS rupture, 1 AS segment_count, length_km, area_km2,
        [segment_id] AS segment_ids, segment_id AS last_id, fewest
    FROM piece WHERE generates AND fault NOT IN (SELECT fault FROM long_chain)
    UNION ALL
    SELECT
        path.fault, path.rupture || '+' || step.segment, path.segment_count + 1,
        path.length_km + step.length_km, path.area_km2 + step.area_km2,
        list_append(path.segment_ids, step.segment_id), step.segment_id, path.fewest
    FROM path JOIN step ON step.from_segment_id = path.last_id
    WHERE path.segment_count < step.most
),
listed AS (
    -- Each number carries its place in the high bits: sorting those is far cheaper than an ordered aggregate.
    SELECT
        row, sum(length_km) AS length_km, sum(area_km2) AS area_km2,
        [(x % 4294967296)::INTEGER FOR x IN list_sort(list(ordinal * 4294967296 + segment_id))] AS segment_ids
    FROM (
        SELECT row, fault, unnest(names) AS segment, generate_subscripts(names, 1) AS ordinal
        FROM (SELECT rowid AS row, fault, string_split(rupture, '+') AS names FROM listed_rupture)
    ) JOIN piece USING (fault, segment)
    GROUP BY row
),
generated AS (SELECT fault, rupture, length_km, area_km2, segment_ids FROM path WHERE segment_count >= fewest),
together AS (
    SELECT *, 0 AS listed, len(segment_ids) AS rank, segment_ids AS tie FROM generated
    UNION ALL
    SELECT fault, rupture, length_km, area_km2, segment_ids, 1, position, [row::INTEGER]
    FROM listed JOIN listed_rupture ON listed_rupture.rowid = row
    ANTI JOIN generated USING (fault, rupture)
)
SELECT
    fault, rupture, coalesce(strike_length_km, length_km) AS length_km, area_km2, segment_ids, listed, rank, tie,
    NULL::INTEGER AS first_id
FROM together
LEFT JOIN (SELECT fault, rupture, strike_length_km FROM listed_rupture WHERE strike_length_km > 0)
    USING (fault, rupture)
ANTI JOIN (
    SELECT fault, containing, unnest([rupture, array_to_string(list_reverse(string_split(rupture, '+')), '+')]) AS name
    FROM excluded_rupture
) AS excluded ON excluded.fault = together.fault
    AND (name = rupture OR containing AND contains('+' || rupture || '+', '+' || name || '+'))
UNION ALL
SELECT
    first.fault, NULL, first.length_km + (last.km_so_far - first.km_so_far),
    first.area_km2 + (last.km2_so_far - first.km2_so_far), NULL, 0, size, [first.segment_id], first.segment_id
FROM (SELECT *, unnest(generate_series(fewest, most)) AS size FROM long_chain) AS first
JOIN long_chain AS last ON last.fault = first.fault AND last.segment_id = first.segment_id + size - 1;

-- The stretches that the ruptures of connected faults and of tiles are made of.
CREATE VIEW internal_stretch AS
WITH numbered AS MATERIALIZED (
    SELECT (row_number() OVER (ORDER BY fault, position, segment))::INTEGER AS segment_id, fault, segment FROM segment
)
SELECT
    stretch_id, stored.fault, stretch,
    generate_series(a.segment_id, b.segment_id, CASE WHEN a.segment_id > b.segment_id THEN -1 ELSE 1 END)::INTEGER[]
        AS segment_ids
FROM result_stretch AS stored
JOIN numbered AS a ON a.fault = stored.fault AND a.segment = first_segment
JOIN numbered AS b ON b.fault = stored.fault AND b.segment = last_segment;

-- Every rupture with its number. Those of rules and of long chains are spelt out only after that, and if asked for.
CREATE VIEW internal_rupture AS
WITH
stretches AS (
    SELECT list(stretch ORDER BY stretch_id) AS names, list(segment_ids ORDER BY stretch_id) AS members
    FROM internal_stretch
),
segments AS (SELECT list(segment ORDER BY fault, position, segment) AS segment_names FROM segment),
together AS (
    SELECT *, coalesce(len(segment_ids), rank) AS segment_count FROM internal_linked_rupture
    UNION ALL BY NAME
    SELECT * EXCLUDE (place, typed_name), typed_name AS rupture, place AS rank FROM result_set_rupture
    UNION ALL BY NAME
    SELECT present_hash AS fault FROM internal_set_state
    WHERE CASE WHEN present_hash IS DISTINCT FROM stored_hash THEN error(
        'SQL has changed the connected faults or their rules, so their ruptures are out of date; '
        || '`faultrates connect DB` lists them afresh'
    ) ELSE false END
),
numbered AS (SELECT (row_number() OVER (ORDER BY fault, listed, rank, tie))::INTEGER AS rupture_id, * FROM together)
SELECT
    rupture_id, fault,
    CASE
        WHEN first_id IS NOT NULL THEN array_to_string(segment_names[first_id:first_id + segment_count - 1], '+')
        ELSE coalesce(rupture, array_to_string([names[id] FOR id IN stretch_ids], '+'))
    END AS rupture,
    segment_count::INTEGER AS segment_count, length_km, area_km2,
    CASE
        WHEN first_id IS NOT NULL THEN range(first_id, first_id + segment_count)::INTEGER[]
        ELSE coalesce(segment_ids, flatten([members[id] FOR id IN stretch_ids]))
    END AS segment_ids,
    stretch_ids, jump_count, magnitude
FROM numbered, stretches, segments;

-- Every rupture of the present inputs: the contiguous ones by segment count and position, then the listed ones.
-- On connected faults and tiles, a name such as Alder.1:3 is short for Alder.1+Alder.2+Alder.3.
--   segment_count: How many segments it breaks
CREATE VIEW rupture AS
SELECT rupture_id, fault, rupture, segment_count, length_km, area_km2, segment_ids FROM internal_rupture;

-- The ruptures of connected faults and of tiles, with what is needed to judge the set before it is solved.
--   magnitude: By the fault's own_mag_area, or else the study's mag_area; blank if that needs a rake that it lacks [Mw]
CREATE VIEW rupture_detail AS
SELECT * EXCLUDE (stretch_ids) FROM internal_rupture WHERE stretch_ids IS NOT NULL;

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
