-- Each source's rate in each magnitude bin, by branch.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW rupture_mfd AS
SELECT run, branch_id, branch, weight, rupture_id, fault, rupture, magnitude, rate_per_yr, kind
FROM internal_magnitude
JOIN result_branch USING (run, branch_id)
JOIN result_rupture USING (run, rupture_id);

-- The rate of the ruptures that break an average point of each segment, in each magnitude bin, by branch.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW segment_mfd AS
SELECT run, branch_id, branch, weight, segment_id, fault, segment, magnitude, rate_per_yr
FROM (
    SELECT run, branch_id, segment_id, magnitude, sum(rate_per_yr) AS rate_per_yr
    FROM (
        SELECT run, branch_id, magnitude, rate_per_yr, unnest(segment_ids) AS segment_id
        FROM internal_magnitude JOIN result_rupture USING (run, rupture_id) WHERE whole_segments
        UNION ALL
        SELECT run, branch_id, magnitude, rate_per_yr, segment_id FROM result_floating
    )
    GROUP BY ALL
)
JOIN result_branch USING (run, branch_id)
JOIN result_segment USING (run, segment_id);

-- The rate in each magnitude bin at each point of the grids and the shear zones. It is the same on every branch.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW node_mfd AS
SELECT run, rupture_id, rupture AS source_name, longitude, latitude, magnitude, sum(scale * rate_per_yr) AS rate_per_yr
FROM result_node JOIN result_node_bin USING (run, rupture_id) JOIN result_rupture USING (run, rupture_id)
WHERE magnitude < max_magnitude
GROUP BY ALL;

-- Each fault's magnitude-frequency distribution, by branch. All branches have the same bins.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
--   cumulative_rate_per_yr: Rate in this bin and all above it [1/yr]
CREATE VIEW fault_mfd AS
WITH
binned AS (
    SELECT run, branch_id, fault, floor(magnitude * 10)::INTEGER AS bin, sum(rate_per_yr) AS rate_per_yr
    FROM internal_magnitude JOIN result_rupture USING (run, rupture_id)
    GROUP BY ALL
),
bins AS (SELECT run, fault, unnest(generate_series(min(bin), max(bin))) AS bin FROM binned GROUP BY run, fault)
SELECT
    run, branch_id, branch, weight, fault, (bin * 10 + 5) / 100 AS magnitude,
    coalesce(binned.rate_per_yr, 0) AS rate_per_yr,
    sum(coalesce(binned.rate_per_yr, 0)) OVER (PARTITION BY run, fault, branch_id ORDER BY bin DESC)
        AS cumulative_rate_per_yr
FROM bins JOIN result_branch USING (run) LEFT JOIN binned USING (run, branch_id, fault, bin);

-- Each fault's magnitude-frequency distribution over the logic tree, with fractiles of the cumulative rate.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   mean_rate_per_yr: Weighted mean rate in the bin [1/yr]
--   mean_cumulative_rate_per_yr: Weighted mean rate in this bin and all above it [1/yr]
--   p025_per_yr: Weighted 2.5% fractile [1/yr]
--   p16_per_yr: Weighted 16% fractile [1/yr]
--   p50_per_yr: Weighted median [1/yr]
--   p84_per_yr: Weighted 84% fractile [1/yr]
--   p975_per_yr: Weighted 97.5% fractile [1/yr]
CREATE VIEW fault_mean_mfd AS
SELECT
    run, fault, magnitude,
    sum(weight * rate_per_yr) AS mean_rate_per_yr,
    sum(weight * cumulative_rate_per_yr) AS mean_cumulative_rate_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.025) AS p025_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.16) AS p16_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.5) AS p50_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.84) AS p84_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.975) AS p975_per_yr
FROM (
    SELECT *, 1e-12 + sum(weight) OVER (PARTITION BY run, fault, magnitude ORDER BY cumulative_rate_per_yr) AS below
    FROM fault_mfd
)
GROUP BY run, fault, magnitude;

-- The rate of the earthquakes that break any part of each parent, in each bin that has some.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW internal_parent_bin AS
SELECT run, branch_id, fault, parent, (floor(magnitude * 10) * 10 + 5) / 100 AS magnitude, sum(rate_per_yr) AS rate_per_yr
FROM (
    SELECT run, branch_id, fault, parent, magnitude, rate_per_yr
    FROM internal_magnitude JOIN run_rupture_parent USING (run, rupture_id)
    SEMI JOIN (FROM result_rupture WHERE whole_segments) USING (run, rupture_id)
    UNION ALL
    SELECT run, branch_id, fault, parent, magnitude, rate_per_yr FROM internal_parent_floating
)
GROUP BY ALL;

-- As fault_mfd, for the earthquakes that break any part of each mapped fault within a system.
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW internal_parent_mfd AS
WITH
binned AS (SELECT * EXCLUDE (magnitude), floor(magnitude * 10)::INTEGER AS bin FROM internal_parent_bin),
bins AS (
    SELECT run, fault, parent, unnest(generate_series(min(bin), max(bin))) AS bin FROM binned GROUP BY run, fault, parent
)
SELECT
    run, branch_id, branch, weight, fault, parent, (bin * 10 + 5) / 100 AS magnitude,
    coalesce(binned.rate_per_yr, 0) AS rate_per_yr,
    sum(coalesce(binned.rate_per_yr, 0)) OVER (PARTITION BY run, fault, parent, branch_id ORDER BY bin DESC)
        AS cumulative_rate_per_yr
FROM bins JOIN result_branch USING (run) LEFT JOIN binned USING (run, branch_id, fault, parent, bin);

-- As fault_mean_mfd, for each mapped fault within a system.
CREATE VIEW internal_parent_mean_mfd AS
SELECT
    run, fault, parent, magnitude,
    sum(weight * rate_per_yr) AS mean_rate_per_yr,
    sum(weight * cumulative_rate_per_yr) AS mean_cumulative_rate_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.025) AS p025_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.16) AS p16_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.5) AS p50_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.84) AS p84_per_yr,
    min(cumulative_rate_per_yr) FILTER (below >= 0.975) AS p975_per_yr
FROM (
    SELECT
        *,
        1e-12 + sum(weight) OVER (PARTITION BY run, fault, parent, magnitude ORDER BY cumulative_rate_per_yr) AS below
    FROM internal_parent_mfd
)
GROUP BY run, fault, parent, magnitude;

-- How each choice of the logic tree moves a fault's rate above a magnitude.
--   min_magnitude: Only earthquakes above this magnitude count [Mw]
--   weight: Summed weight of the branches that take the choice
--   mean_rate_per_yr: Weighted mean rate on those branches [1/yr]
--   shift_per_yr: Mean rate with the choice, less the mean on all branches that have the level [1/yr]
CREATE VIEW rate_influence AS
WITH by_choice AS (
    SELECT
        run, fault, round(magnitude - 0.05, 1) AS min_magnitude, level, choice, sum(weight) AS weight,
        sum(weight * cumulative_rate_per_yr) / sum(weight) AS mean_rate_per_yr
    FROM fault_mfd JOIN result_choice USING (run, branch_id)
    GROUP BY ALL
)
SELECT *, mean_rate_per_yr - sum(weight * mean_rate_per_yr) OVER level / sum(weight) OVER level AS shift_per_yr
FROM by_choice
WINDOW level AS (PARTITION BY run, fault, min_magnitude, level);
