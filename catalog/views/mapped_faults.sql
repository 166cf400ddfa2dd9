-- The faults that people ask about by name. A fault whose segments all have parents is taken apart into those.
--   parent: The mapped fault; for a fault that is not taken apart, that fault
--   is_part: True if it is a parent, and not a fault
CREATE VIEW internal_mapped_fault AS
WITH segments AS (
    SELECT
        run, fault, parent, bool_and(parent IS NOT NULL) OVER (PARTITION BY run, fault) AS is_part,
        -- The rate of a fault that has no slip rate is not known, so it has no row rather than a 0.
        (run, segment_id) IN (SELECT (run, segment_id) FROM result_skipped WHERE only_in IS NULL) AS is_skipped
    FROM result_segment
)
SELECT DISTINCT run, fault, CASE WHEN is_part THEN parent ELSE fault END AS parent, is_part
FROM segments WHERE NOT is_skipped
UNION
SELECT run, fault, fault, false FROM result_rupture ANTI JOIN (FROM segments WHERE is_part) USING (run, fault)
WHERE kind = 'stated';

-- The rate at which ruptures of each magnitude bin break any part of each of those, by branch.
--   parent: The mapped fault; for a fault whose segments have no parents, that fault
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW internal_mapped_bin AS
SELECT run, branch_id, fault, parent, true AS is_part, magnitude, rate_per_yr FROM internal_parent_bin
UNION ALL
SELECT run, branch_id, fault, fault, false, magnitude, sum(rate_per_yr)
FROM internal_magnitude JOIN (
    FROM result_rupture SEMI JOIN (FROM internal_mapped_fault WHERE NOT is_part) USING (run, fault)
) USING (run, rupture_id)
GROUP BY run, branch_id, fault, magnitude
UNION ALL
SELECT run, branch_id, fault, parent, false, magnitude, rate_per_yr FROM internal_mapped_floating WHERE is_joined;

-- The same on the branches that each run was solved on, whether or not it keeps all their rates.
--   parent: The mapped fault; for a fault whose segments have no parents, that fault
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
CREATE VIEW internal_solved_bin AS
FROM internal_mapped_bin ANTI JOIN result_summary_branch USING (run) UNION ALL BY NAME FROM result_summary_bin;

-- The rate of the earthquakes that break any part of each mapped fault, on each branch.
--   parent: The mapped fault; for a fault whose segments have no parents, that fault
--   min_magnitude: Only earthquakes above this magnitude count: 0, or from 5 to 9 in tenths [Mw]
--   rate_per_yr: Summed rate of those earthquakes [1/yr]
CREATE VIEW parent_branch_rate AS
WITH
thresholds AS (SELECT 0::DOUBLE AS min_magnitude UNION ALL SELECT tenths / 10 FROM range(50, 91) AS edges (tenths))
SELECT
    run, branch_id, branch, weight, fault, parent, min_magnitude,
    coalesce(sum(rate_per_yr) FILTER (magnitude >= min_magnitude), 0) AS rate_per_yr
FROM internal_mapped_fault JOIN internal_solved_branch USING (run)
LEFT JOIN internal_solved_bin USING (run, branch_id, fault, parent, is_part) CROSS JOIN thresholds
GROUP BY run, branch_id, branch, weight, fault, parent, min_magnitude;

-- The chance of an earthquake on any part of each mapped fault, on each branch of a forecast.
--   parent: The mapped fault; for a fault whose segments have no parents, that fault
--   probability: Chance of at least one in the window
CREATE VIEW parent_branch_probability AS
WITH chances AS (
    SELECT run, forecast, leaf_id, fault, parent, true AS is_part, min_magnitude, probability
    FROM internal_parent_probability
    UNION ALL
    SELECT run, forecast, leaf_id, fault, fault, false, min_magnitude, probability
    FROM result_fault_probability JOIN result_rupture USING (run, rupture_id)
    UNION ALL
    SELECT run, forecast, leaf_id, fault, parent, false, min_magnitude, 1 - exp(-sum(expected))
    FROM internal_floating_count WHERE is_joined GROUP BY run, forecast, leaf_id, fault, parent, min_magnitude
)
SELECT
    run, forecast, leaf_id, branch_id, branch, weight, fault, parent, min_magnitude,
    CASE WHEN count(probability) > 1 THEN 1 - product(1 - probability) ELSE coalesce(max(probability), 0) END
        AS probability
FROM internal_mapped_fault
JOIN (SELECT run, forecast, unnest(min_magnitudes) AS min_magnitude FROM result_forecast) USING (run)
JOIN (SELECT run, forecast, leaf_id, branch_id, branch, weight FROM forecast_branch) USING (run, forecast)
LEFT JOIN chances USING (run, forecast, leaf_id, fault, parent, is_part, min_magnitude)
GROUP BY run, forecast, leaf_id, branch_id, branch, weight, fault, parent, min_magnitude;

-- The mean and fractiles of each mapped fault's rate, over the branches or realizations.
--   mean_rate_per_yr: Weighted mean rate [1/yr]
CREATE VIEW parent_rate_fractile AS
SELECT
    run, fault, parent, min_magnitude, sum(weight * rate_per_yr) AS mean_rate_per_yr,
    max(rate_per_yr) FILTER (above > 0.975) AS p025_per_yr,
    max(rate_per_yr) FILTER (above > 0.84) AS p16_per_yr,
    max(rate_per_yr) FILTER (above > 0.5) AS p50_per_yr,
    max(rate_per_yr) FILTER (above > 0.16) AS p84_per_yr,
    max(rate_per_yr) FILTER (above > 0.025) AS p975_per_yr
FROM (
    SELECT *, sum(weight) OVER (PARTITION BY run, fault, parent, min_magnitude ORDER BY rate_per_yr DESC) - 1e-12 AS above
    FROM parent_branch_rate
)
GROUP BY run, fault, parent, min_magnitude;

-- The mean and fractiles of each mapped fault's probability, over the branches or realizations.
CREATE VIEW parent_probability_fractile AS
SELECT
    run, forecast, fault, parent, min_magnitude, least(sum(weight * probability), 1) AS mean_probability,
    max(probability) FILTER (above > 0.975) AS p025_probability,
    max(probability) FILTER (above > 0.84) AS p16_probability,
    max(probability) FILTER (above > 0.5) AS p50_probability,
    max(probability) FILTER (above > 0.16) AS p84_probability,
    max(probability) FILTER (above > 0.025) AS p975_probability
FROM (
    SELECT
        *,
        sum(weight) OVER (PARTITION BY run, forecast, fault, parent, min_magnitude ORDER BY probability DESC) - 1e-12
            AS above
    FROM parent_branch_probability
)
GROUP BY run, forecast, fault, parent, min_magnitude;

-- How much of the spread in each mapped fault's rate or probability each input explains alone.
--   forecast: Name of the forecast whose probability it is; blank for the rate
--   input: A level of the logic tree, or a quantity that was drawn
--   drawn_on: For a quantity, the mapped fault or the segment that it was drawn on: this one, or another of its system
--   variance_share: For a level, the share of the variance that lies between its choices; for a draw, r²
--   correlation: For a draw, its correlation with the result
CREATE VIEW parent_driver AS
WITH
outcome AS NOT MATERIALIZED (
    SELECT
        run, NULL::VARCHAR AS forecast, NULL::INTEGER AS leaf_id, branch_id, weight, fault, parent, min_magnitude,
        rate_per_yr AS result
    FROM parent_branch_rate
    UNION ALL
    SELECT run, forecast, leaf_id, branch_id, weight, fault, parent, min_magnitude, probability
    FROM parent_branch_probability
),
centred AS NOT MATERIALIZED (
    SELECT *, sum(weight * off_mean ^ 2) OVER (PARTITION BY run, forecast, fault, parent, min_magnitude) AS variance
    FROM (
        SELECT *, result - sum(weight * result) OVER whole AS off_mean FROM outcome
        WINDOW whole AS (PARTITION BY run, forecast, fault, parent, min_magnitude)
        QUALIFY max(result) OVER whole > min(result) OVER whole * (1 + 1e-6)
    )
),
chosen AS (
    SELECT centred.*, level, choice FROM centred JOIN result_choice USING (run, branch_id) WHERE forecast IS NULL
    UNION ALL
    SELECT centred.*, level, choice FROM centred JOIN forecast_choice USING (run, forecast, leaf_id, fault)
),
by_choice AS (
    SELECT
        run, forecast, fault, parent, min_magnitude, level, any_value(variance) AS variance,
        sum(weight) AS weight, sum(weight * off_mean) / sum(weight) AS shift
    FROM chosen WHERE weight > 0 GROUP BY run, forecast, fault, parent, min_magnitude, level, choice
),
means AS (
    SELECT run, branch_id, fault, coalesce(parent, segment) AS drawn_on, quantity, avg(value) AS value
    FROM result_draw JOIN result_segment USING (run, segment_id) GROUP BY ALL
),
-- A slip rate is measured from the mean on its deformation model, since the tree has the share between the models.
drawn AS (
    SELECT
        run, branch_id, fault, drawn_on, quantity,
        CASE WHEN max(value) OVER alike > min(value) OVER alike THEN value - avg(value) OVER alike ELSE 0 END AS value
    FROM means JOIN (SELECT run, branch_id, deformation_model FROM result_branch) USING (run, branch_id)
    WINDOW alike AS (
        PARTITION BY run, fault, drawn_on, quantity, CASE WHEN quantity = 'slip_rate_mm_yr' THEN deformation_model END
    )
)
SELECT
    run, forecast, fault, parent, min_magnitude, level AS input, NULL::VARCHAR AS drawn_on,
    -- A level that only some branches have is measured from the mean of those.
    least(greatest(sum(weight * shift ^ 2) - sum(weight * shift) ^ 2 / sum(weight), 0) / any_value(variance), 1)
        AS variance_share,
    NULL::DOUBLE AS correlation
FROM by_choice GROUP BY run, forecast, fault, parent, min_magnitude, level
UNION ALL
SELECT
    run, forecast, fault, parent, min_magnitude, quantity, drawn_on,
    -- Nothing is drawn on the branches that lack the fault, so r² is of the variance on the others.
    least(corr(result, value) ^ 2 * sum(weight) * var_pop(result) / any_value(variance), 1), corr(result, value)
FROM centred JOIN drawn USING (run, branch_id, fault)
WHERE forecast IS NOT NULL OR quantity <> 'last_event_year'
GROUP BY run, forecast, fault, parent, min_magnitude, quantity, drawn_on
HAVING max(value) > min(value) AND isfinite(corr(result, value));
