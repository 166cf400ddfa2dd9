-- The rows of result_rate, with those of system inversions, which store little more than their rates.
--   magnitude: Mean moment magnitude [Mw]
--   rate_per_yr: Rate after magnitudes are binned, keeping the moment [1/yr]
CREATE VIEW internal_rate AS
FROM result_rate
UNION ALL BY NAME
SELECT
    run, branch_id, rupture_id, magnitude, rate_per_yr, rate_per_yr AS solved_rate_per_yr, mean_slip_m,
    coalesce(rate_per_yr * 10 ^ (1.5 * magnitude + moment_constant), 0) AS moment_rate_nm_yr
FROM result_system_rate JOIN result_system USING (run, branch_id) JOIN result_system_size USING (run, sizes, rupture_id)
JOIN result_run USING (run);

-- The rows of result_magnitude, with those of system inversions. A mean of those, with sizes 0, has its own rows.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW internal_magnitude AS
FROM result_magnitude
UNION ALL BY NAME
SELECT run, branch_id, rupture_id, (floor(magnitude * 10 + 1e-9) * 10 + 5) / 100 AS magnitude, rate_per_yr
FROM result_system_rate JOIN result_system USING (run, branch_id) JOIN result_system_size USING (run, sizes, rupture_id)
WHERE rate_per_yr > 0 AND sizes <> 0;

-- Each rupture's magnitude and rate, by branch.
--   magnitude: Mean moment magnitude [Mw]
--   length_km: Length along strike, as stated: the view draw has a realization's own [km]
--   area_km2: Seismogenic area, as stated: the view draw has a realization's own sizes [km²]
--   rate_per_yr: Rate after magnitudes are binned, keeping the moment [1/yr]
CREATE VIEW rupture_rate AS
SELECT
    run, branch_id, branch, weight, rupture_id, fault, rupture,
    len(segment_ids) AS segment_count, length_km, area_km2,
    internal_rate.* EXCLUDE (run, branch_id, rupture_id, scaling_constant)
FROM internal_rate
JOIN result_branch USING (run, branch_id)
JOIN result_rupture USING (run, rupture_id)
WHERE whole_segments;

-- The magnitude and rate of every source, by branch: the ruptures and all the other kinds.
--   length_km: Length along strike, as stated: the view draw has a realization's own [km]
--   area_km2: Seismogenic area, as stated: the view draw has a realization's own sizes [km²]
--   source_name: Name of the rupture or other source
--   magnitude: Mean magnitude; for a range of magnitudes, its upper edge [Mw]
CREATE VIEW source_rate AS
SELECT
    run, branch_id, branch, weight, rupture_id, fault, rupture AS source_name, kind, category, length_km, area_km2,
    magnitude, rate_per_yr, moment_rate_nm_yr
FROM internal_rate
JOIN result_branch USING (run, branch_id)
JOIN result_rupture USING (run, rupture_id);

-- The segments of each rupture as they stood in a run. Join results through this, not rupture_segment.
CREATE VIEW run_rupture_segment AS
SELECT run, rupture_id, unnest(segment_ids) AS segment_id FROM result_rupture WHERE whole_segments;

-- Each segment's event rate and slip rate as modelled, by branch.
--   rate_per_yr: Summed rate of the ruptures that break it [1/yr]
--   floating_rate_per_yr: The part of it from floating and Type-B sources, at an average point [1/yr]
--   slip_rate_mm_yr: Slip rate that those ruptures give [mm/yr]
--   a_priori_rate_per_yr: Summed a-priori rate of those ruptures [1/yr]
CREATE VIEW segment_rate AS
WITH total AS (
    SELECT
        run, branch_id, segment_id,
        sum(rate_per_yr) AS rate_per_yr, sum(a_priori_rate_per_yr) AS a_priori_rate_per_yr
    FROM (
        -- Joining before the segments are spelt out is several times quicker.
        SELECT run, branch_id, rate_per_yr, a_priori_rate_per_yr, unnest(segment_ids) AS segment_id
        FROM internal_rate JOIN result_rupture USING (run, rupture_id) WHERE whole_segments
    )
    GROUP BY ALL
),
floating AS (SELECT run, branch_id, segment_id, sum(rate_per_yr) AS rate_per_yr FROM result_floating GROUP BY ALL)
SELECT
    run, branch_id, branch, weight, segment_id, fault, segment, parent,
    coalesce(total.rate_per_yr, 0) + coalesce(floating.rate_per_yr, 0) AS rate_per_yr,
    coalesce(floating.rate_per_yr, 0) AS floating_rate_per_yr, slip_rate_mm_yr, a_priori_rate_per_yr
FROM result_slip
JOIN result_branch USING (run, branch_id)
JOIN result_segment USING (run, segment_id)
LEFT JOIN total USING (run, branch_id, segment_id)
LEFT JOIN floating USING (run, branch_id, segment_id);

-- Each rupture's rate over the segmented branches. A branch that lacks the rupture counts as zero.
--   mean_magnitude: Weighted mean magnitude, over the branches that have one [Mw]
--   mean_rate_per_yr: Weighted mean rate [1/yr]
--   min_rate_per_yr: Least rate on any branch [1/yr]
--   max_rate_per_yr: Greatest rate on any branch [1/yr]
CREATE VIEW rupture_mean_rate AS
WITH summary AS (
    SELECT
        run, rupture_id,
        sum(weight * magnitude) / sum(weight) FILTER (magnitude IS NOT NULL) AS mean_magnitude,
        sum(weight * coalesce(rate_per_yr, 0)) / sum(weight) AS mean_rate_per_yr,
        min(coalesce(rate_per_yr, 0)) AS min_rate_per_yr,
        max(coalesce(rate_per_yr, 0)) AS max_rate_per_yr
    FROM result_rupture
    JOIN result_branch USING (run)
    LEFT JOIN internal_rate USING (run, branch_id, rupture_id)
    WHERE rate_model <> 'unsegmented' AND whole_segments
    GROUP BY ALL
)
SELECT run, rupture_id, fault, rupture, summary.* EXCLUDE (run, rupture_id)
FROM summary JOIN result_rupture USING (run, rupture_id);

-- Each segment's event rate and slip rate over the logic tree. A branch that lacks it counts as zero.
--   mean_slip_rate_mm_yr: Weighted mean slip rate, as modelled [mm/yr]
CREATE VIEW segment_mean_rate AS
SELECT
    run, segment_id, fault, segment,
    sum(weight * rate_per_yr) AS mean_rate_per_yr,
    CASE WHEN sum(weight) > 1 - 1e-9 THEN min(rate_per_yr) ELSE 0 END AS min_rate_per_yr,
    max(rate_per_yr) AS max_rate_per_yr,
    sum(weight * slip_rate_mm_yr) AS mean_slip_rate_mm_yr
FROM segment_rate
GROUP BY run, segment_id, fault, segment;

-- The mapped faults that each rupture breaks, within a connected system.
CREATE VIEW run_rupture_parent AS
SELECT DISTINCT run, rupture_id, fault, parent
FROM run_rupture_segment JOIN result_segment USING (run, segment_id)
WHERE parent IS NOT NULL;

-- The rate at which each floating or Type-B source breaks any part of a mapped fault, in each magnitude bin.
-- A rupture that starts anywhere in its `room` touches a segment if it starts between `first` and `last`.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   is_joined: True if the row is of a whole Type-B fault, and the source a connection that it is in; false for a parent
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW internal_mapped_floating AS
WITH
along AS (
    SELECT
        run, branch_id, rupture_id, magnitude, kind, part.fault, parent AS own_parent, part.length_km,
        source.fault <> part.fault AS is_a_connection,
        here.rate_per_yr AS on_segment, whole.rate_per_yr AS in_all,
        sum(part.length_km) OVER (bin ORDER BY list_position(segment_ids, segment_id)) AS end_km,
        sum(part.length_km) OVER bin AS source_km,
        sum(part.length_km * here.rate_per_yr) OVER bin / whole.rate_per_yr AS rupture_km
    FROM result_floating AS here
    JOIN (FROM internal_magnitude WHERE rate_per_yr > 0) AS whole USING (run, branch_id, rupture_id, magnitude)
    JOIN result_rupture AS source USING (run, rupture_id)
    JOIN result_segment AS part USING (run, segment_id)
    WHERE source.fault <> part.fault OR run IN (SELECT run FROM result_segment WHERE parent IS NOT NULL)
    WINDOW bin AS (PARTITION BY run, branch_id, rupture_id, magnitude)
),
placed AS (
    SELECT *, CASE WHEN NOT is_joined THEN own_parent WHEN is_a_connection THEN fault END AS parent
    FROM along, (VALUES (false), (true)) AS both_ways (is_joined)
),
starts AS (
    SELECT
        *, source_km - rupture_km AS room, least(end_km, source_km - rupture_km) AS last,
        -- Starts that reach an earlier segment of the parent are counted there.
        greatest(
            end_km - length_km - rupture_km,
            lag(end_km, 1, 0) OVER (
                PARTITION BY run, branch_id, rupture_id, magnitude, fault, parent, is_joined ORDER BY end_km
            )
        ) AS first
    FROM placed WHERE parent IS NOT NULL
)
SELECT
    run, branch_id, rupture_id, fault, parent, is_joined, magnitude,
    CASE
        WHEN kind = 'fixed_magnitude' THEN sum(on_segment)
        WHEN any_value(room / source_km) < 1e-5 THEN in_all
        ELSE in_all * sum(greatest(last - first, 0) / room)
    END AS rate_per_yr
FROM starts GROUP BY run, branch_id, rupture_id, fault, parent, is_joined, magnitude, kind, in_all;

-- The same for the parents alone.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW internal_parent_floating AS
SELECT * EXCLUDE (is_joined) FROM internal_mapped_floating WHERE NOT is_joined;

-- The rate of ruptures that break any part of each mapped fault, by branch.
--   rate_per_yr: Summed rate of those ruptures [1/yr]
CREATE VIEW parent_rate AS
SELECT run, branch_id, branch, weight, fault, parent, sum(rate_per_yr) AS rate_per_yr
FROM (
    SELECT run, branch_id, fault, parent, rate_per_yr FROM internal_rate JOIN run_rupture_parent USING (run, rupture_id)
    UNION ALL
    SELECT run, branch_id, fault, parent, rate_per_yr FROM internal_parent_floating
) JOIN result_branch USING (run, branch_id)
GROUP BY run, branch_id, branch, weight, fault, parent;
