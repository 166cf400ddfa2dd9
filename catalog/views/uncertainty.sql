-- The inputs as each realization of a sampled run drew them. A realization is a branch of its run.
CREATE VIEW draw AS
SELECT run, branch_id, branch, segment_id, fault, segment, quantity, value, not_since
FROM result_draw JOIN result_branch USING (run, branch_id) JOIN result_segment USING (run, segment_id);

-- The mean and fractiles of each rate, over the branches or realizations. A branch that lacks it counts as zero.
--   item: Whose it is: source, segment or fault
--   name: Name of that source, segment or fault
--   mean_rate_per_yr: Weighted mean rate [1/yr]
CREATE VIEW rate_fractile AS
WITH rate AS (
    SELECT run, 'source' AS item, fault, source_name AS name, rupture_id, weight, rate_per_yr FROM source_rate
    UNION ALL
    SELECT run, 'segment', fault, segment, NULL, weight, rate_per_yr FROM segment_rate
    UNION ALL
    SELECT run, 'fault', fault, fault, NULL, weight, sum(rate_per_yr)
    FROM source_rate GROUP BY run, fault, branch_id, weight
)
SELECT
    run, item, fault, name, rupture_id, sum(weight * rate_per_yr) AS mean_rate_per_yr,
    coalesce(max(rate_per_yr) FILTER (above > 0.975), 0) AS p025_per_yr,
    coalesce(max(rate_per_yr) FILTER (above > 0.84), 0) AS p16_per_yr,
    coalesce(max(rate_per_yr) FILTER (above > 0.5), 0) AS p50_per_yr,
    coalesce(max(rate_per_yr) FILTER (above > 0.16), 0) AS p84_per_yr,
    coalesce(max(rate_per_yr) FILTER (above > 0.025), 0) AS p975_per_yr
FROM (
    SELECT *, sum(weight) OVER (PARTITION BY run, item, fault, name, rupture_id ORDER BY rate_per_yr DESC) - 1e-12
        AS above
    FROM rate
)
GROUP BY run, item, fault, name, rupture_id;

-- The mean and fractiles of each probability, over the branches or realizations.
--   item: Whose it is: segment, fault or region
--   name: Name of that segment, fault or region
--   p025_probability: Weighted 2.5% fractile
--   p16_probability: Weighted 16% fractile
--   p50_probability: Weighted median
--   p84_probability: Weighted 84% fractile
--   p975_probability: Weighted 97.5% fractile
CREATE VIEW probability_fractile AS
WITH chance AS (
    SELECT run, forecast, 'segment' AS item, fault, segment AS name, min_magnitude, weight, probability
    FROM segment_branch_probability
    UNION ALL
    SELECT run, forecast, 'fault', fault, fault, min_magnitude, weight, probability FROM fault_branch_probability
    UNION ALL
    SELECT run, forecast, 'region', NULL, region, min_magnitude, weight, probability
    FROM region_branch_probability WHERE category = 'total'
)
SELECT
    run, forecast, item, fault, name, min_magnitude, least(sum(weight * probability), 1) AS mean_probability,
    coalesce(max(probability) FILTER (above > 0.975), 0) AS p025_probability,
    coalesce(max(probability) FILTER (above > 0.84), 0) AS p16_probability,
    coalesce(max(probability) FILTER (above > 0.5), 0) AS p50_probability,
    coalesce(max(probability) FILTER (above > 0.16), 0) AS p84_probability,
    coalesce(max(probability) FILTER (above > 0.025), 0) AS p975_probability
FROM (
    SELECT
        *,
        sum(weight) OVER (PARTITION BY run, forecast, item, fault, name, min_magnitude ORDER BY probability DESC)
            - 1e-12 AS above
    FROM chance
)
GROUP BY run, forecast, item, fault, name, min_magnitude;

-- How much of the spread in a fault's rate above a magnitude each input explains. Inputs drawn together share theirs.
--   input: A level of the logic tree, or a segment and its drawn quantity
--   min_magnitude: Only earthquakes above this magnitude count [Mw]
--   variance_share: For a level, the share of the variance that lies between its choices; for a draw, r²
--   correlation: For a draw, its correlation with the result
CREATE VIEW rate_sensitivity AS
WITH
result AS NOT MATERIALIZED (
    SELECT run, branch_id, weight, fault, round(magnitude - 0.05, 1) AS min_magnitude, cumulative_rate_per_yr AS result
    FROM fault_mfd
),
spread AS (
    SELECT run, fault, min_magnitude, sum(weight * (result - mean) ^ 2) AS variance
    FROM (SELECT *, sum(weight * result) OVER (PARTITION BY run, fault, min_magnitude) AS mean FROM result)
    GROUP BY run, fault, min_magnitude HAVING max(result) > min(result) * (1 + 1e-6)
)
SELECT
    run, fault, min_magnitude, level AS input,
    least(sum(weight * shift_per_yr ^ 2) / any_value(variance), 1) AS variance_share, NULL::DOUBLE AS correlation
FROM rate_influence JOIN spread USING (run, fault, min_magnitude) GROUP BY run, fault, min_magnitude, level
UNION ALL
SELECT run, fault, min_magnitude, segment || ' ' || quantity, corr(result, value) ^ 2, corr(result, value)
FROM result JOIN draw USING (run, branch_id, fault) JOIN spread USING (run, fault, min_magnitude)
WHERE quantity <> 'last_event_year'
GROUP BY run, fault, min_magnitude, segment, quantity HAVING max(value) > min(value) AND isfinite(corr(result, value));

-- How much of the spread in a fault's probability each input explains. Inputs drawn together share theirs.
CREATE VIEW probability_sensitivity AS
WITH
result AS NOT MATERIALIZED (
    SELECT run, forecast, branch_id, chance.weight, fault, min_magnitude, probability AS result
    FROM fault_branch_probability AS chance JOIN result_leaf USING (run, forecast, leaf_id)
),
spread AS (
    SELECT run, forecast, fault, min_magnitude, sum(weight * (result - mean) ^ 2) AS variance
    FROM (SELECT *, sum(weight * result) OVER (PARTITION BY run, forecast, fault, min_magnitude) AS mean FROM result)
    GROUP BY run, forecast, fault, min_magnitude HAVING max(result) > min(result) * (1 + 1e-6)
)
SELECT
    run, forecast, fault, min_magnitude, level AS input,
    least(sum(weight * shift ^ 2) / any_value(variance), 1) AS variance_share, NULL::DOUBLE AS correlation
FROM probability_influence JOIN spread USING (run, forecast, fault, min_magnitude)
GROUP BY run, forecast, fault, min_magnitude, level
UNION ALL
SELECT run, forecast, fault, min_magnitude, segment || ' ' || quantity, corr(result, value) ^ 2, corr(result, value)
FROM result JOIN draw USING (run, branch_id, fault) JOIN spread USING (run, forecast, fault, min_magnitude)
GROUP BY run, forecast, fault, min_magnitude, segment, quantity
HAVING max(value) > min(value) AND isfinite(corr(result, value));
