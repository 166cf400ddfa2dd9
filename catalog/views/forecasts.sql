-- The stored forecasts.
--   stale: True if the inputs have changed since it was made, or since its run was solved
CREATE VIEW forecast AS
SELECT
    result_forecast.* EXCLUDE (dated_source_model),
    run.stale OR result_forecast.input_hash <> run.input_hash AS stale
FROM result_forecast JOIN run USING (run);

-- The branches of each forecast: a rate branch, with the probability settings that were used.
--   weight: Weight of the branch; those of a forecast sum to 1
--   segmented_weight: Its weight among the segmented branches alone, or among all if none is segmented
CREATE VIEW forecast_branch AS
SELECT
    run, forecast, start_year, duration_yr, branch, rate_model, leaf.* EXCLUDE (run, forecast),
    CASE WHEN rate_model <> 'unsegmented' OR bool_and(rate_model = 'unsegmented') OVER whole
        THEN leaf.weight / coalesce(sum(leaf.weight) FILTER (rate_model <> 'unsegmented') OVER whole, 1)
    END AS segmented_weight
FROM result_leaf AS leaf
JOIN result_forecast USING (run, forecast)
JOIN result_branch USING (run, branch_id)
WINDOW whole AS (PARTITION BY run, forecast);

-- The choice that each fault takes on each branch of a forecast, at each level of rates and of probabilities.
CREATE VIEW forecast_choice AS
WITH
faults AS (SELECT DISTINCT run, fault FROM result_rupture),
own AS (FROM result_leaf_choice WHERE fault IS NOT NULL)
SELECT run, forecast, leaf_id, fault, level, choice
FROM result_leaf JOIN result_choice USING (run, branch_id) JOIN faults USING (run)
UNION ALL
SELECT run, forecast, leaf_id, fault, level, choice
FROM (SELECT * EXCLUDE (fault) FROM result_leaf_choice WHERE fault IS NULL) JOIN faults USING (run)
ANTI JOIN own USING (run, forecast, leaf_id, fault)
UNION ALL
SELECT run, forecast, leaf_id, fault, level, choice FROM own;

-- Whether each fault follows a renewal model on each branch of a forecast.
CREATE VIEW internal_fault_renewal AS
SELECT
    run, forecast, leaf_id, fault, weight, coalesce(own.renewal, leaf.renewal) AS renewal,
    coalesce(own.probability_model, leaf.probability_model) AS probability_model
FROM result_leaf AS leaf
JOIN (SELECT DISTINCT run, fault FROM result_rupture) USING (run)
LEFT JOIN result_leaf_fault AS own USING (run, forecast, leaf_id, fault);

-- The rows of result_probability, with those of system inversions, which store only their exposures.
-- Their ruptures have one magnitude each, so what is above a threshold is a share of one bin; but not so in a mean.
CREATE VIEW internal_probability AS
FROM result_probability
UNION ALL BY NAME
SELECT
    run, forecast, leaf_id, rupture_id, min_magnitude,
    least(renewed + greatest(1 - renewed, 0)
        * CASE WHEN others < 1e-8 THEN others ELSE 1 - exp(-others) END, 1) AS probability,
    CASE WHEN expected < 1e-8 THEN expected ELSE 1 - exp(-expected) END AS poisson_probability
FROM (
    SELECT
        run, forecast, leaf_id, rupture_id, min_magnitude, rate * duration_yr AS expected,
        least(rate, renewal_rate_per_yr) * renewal_exposure_yr AS renewed,
        greatest(rate - renewal_rate_per_yr, 0) * poisson_exposure_yr AS others
    FROM (
        SELECT
            run, forecast, branch_id, rupture_id, min_magnitude, duration_yr,
            rate_per_yr * least(floor(magnitude * 10 + 1e-9) + 1 - round(min_magnitude * 10, 9), 1) AS rate
        FROM result_system_rate JOIN result_system USING (run, branch_id)
        JOIN result_system_size USING (run, sizes, rupture_id)
        JOIN (SELECT *, unnest(min_magnitudes) AS min_magnitude FROM result_forecast) USING (run)
        WHERE rate > 0 AND histories IS NULL AND sizes <> 0
        UNION ALL
        SELECT
            run, forecast, branch_id, rupture_id, min_magnitude, duration_yr,
            sum(rate_per_yr * least(floor(magnitude * 10) + 1 - round(min_magnitude * 10, 9), 1))
        FROM result_magnitude SEMI JOIN (FROM result_system WHERE sizes = 0) USING (run, branch_id)
        JOIN (SELECT *, unnest(min_magnitudes) AS min_magnitude FROM result_forecast) USING (run)
        WHERE floor(magnitude * 10) + 1 > round(min_magnitude * 10, 9) AND histories IS NULL
        GROUP BY ALL
    )
    JOIN (FROM result_exposure JOIN result_leaf USING (run, forecast, leaf_id))
        USING (run, forecast, branch_id, rupture_id)
);

-- Each source's probability, by branch. Where it is zero, there may be no row.
--   gain: Probability over the Poisson probability
CREATE VIEW rupture_branch_probability AS
SELECT
    run, forecast, start_year, duration_yr, leaf_id, forecast_branch, weight, segmented_weight,
    rupture_id, fault, rupture, kind, min_magnitude,
    probability, poisson_probability, probability / nullif(poisson_probability, 0) AS gain
FROM internal_probability
JOIN forecast_branch USING (run, forecast, leaf_id)
JOIN result_rupture USING (run, rupture_id);

-- Each segment's probability, by branch: its own at min_magnitude 0, and that of its ruptures above a magnitude.
CREATE VIEW segment_branch_probability AS
SELECT
    run, forecast, start_year, duration_yr, leaf_id, forecast_branch, weight, segmented_weight,
    segment_id, fault, segment, min_magnitude,
    probability, poisson_probability, probability / nullif(poisson_probability, 0) AS gain
FROM result_segment_probability
JOIN forecast_branch USING (run, forecast, leaf_id)
JOIN result_segment USING (run, segment_id);

-- Each fault's probability, by branch: that of at least one of its sources.
CREATE VIEW fault_branch_probability AS
WITH
combined AS (
    SELECT run, forecast, leaf_id, fault, min_magnitude, probability AS any_source, poisson_probability AS poisson
    FROM result_fault_probability JOIN result_rupture USING (run, rupture_id)
),
-- The probability of a fault that has no slip rate is not known, so it has no row rather than a 0.
skipped AS (
    SELECT run, fault FROM result_segment LEFT JOIN result_skipped AS gone USING (run, segment_id)
    GROUP BY run, fault HAVING bool_and(gone.segment_id IS NOT NULL AND only_in IS NULL)
),
wanted AS (
    FROM (SELECT run, fault FROM result_rupture EXCEPT (
        FROM skipped EXCEPT SELECT run, fault FROM result_rupture WHERE kind = 'stated'
    ))
    JOIN (SELECT run, forecast, unnest(min_magnitudes) AS min_magnitude FROM result_forecast) USING (run)
)
SELECT
    run, forecast, start_year, duration_yr, leaf_id, forecast_branch, weight, fault, min_magnitude,
    coalesce(any_source, 0) AS probability, coalesce(poisson, 0) AS poisson_probability,
    any_source / nullif(poisson, 0) AS gain
FROM wanted
JOIN forecast_branch USING (run, forecast)
LEFT JOIN combined USING (run, forecast, leaf_id, fault, min_magnitude);

-- Each fault's probability over the logic tree.
--   mean_probability: Weighted mean chance of at least one in the window
--   min_probability: Least on any branch
--   max_probability: Greatest on any branch
--   poisson_probability: Weighted mean under the Poisson model
CREATE VIEW fault_probability AS
SELECT
    run, forecast, start_year, duration_yr, fault, min_magnitude,
    least(sum(weight * probability), 1) AS mean_probability,
    min(probability) AS min_probability, max(probability) AS max_probability,
    least(sum(weight * poisson_probability), 1) AS poisson_probability,
    sum(weight * probability) / nullif(sum(weight * poisson_probability), 0) AS gain
FROM fault_branch_probability
GROUP BY run, forecast, start_year, duration_yr, fault, min_magnitude;

-- Each rupture's probability over the segmented branches. A threshold that it never reaches has no row.
CREATE VIEW rupture_probability AS
SELECT
    run, forecast, start_year, duration_yr, rupture_id, fault, rupture, min_magnitude,
    least(sum(segmented_weight * probability), 1) AS mean_probability,
    CASE WHEN sum(segmented_weight) > 1 - 1e-9 THEN min(probability) ELSE 0 END AS min_probability,
    max(probability) AS max_probability,
    least(sum(segmented_weight * poisson_probability), 1) AS poisson_probability,
    sum(segmented_weight * probability) / nullif(sum(segmented_weight * poisson_probability), 0) AS gain
FROM rupture_branch_probability
WHERE kind = 'segmented'
GROUP BY run, forecast, start_year, duration_yr, rupture_id, fault, rupture, min_magnitude;

-- Each segment's own probability of a rupture of any magnitude, over the segmented branches.
CREATE VIEW segment_probability AS
SELECT
    run, forecast, start_year, duration_yr, segment_id, fault, segment, last_event, elapsed_yr,
    least(sum(segmented_weight * probability), 1) AS mean_probability,
    CASE WHEN sum(segmented_weight) > 1 - 1e-9 THEN min(probability) ELSE 0 END AS min_probability,
    max(probability) AS max_probability,
    least(sum(segmented_weight * poisson_probability), 1) AS poisson_probability,
    sum(segmented_weight * probability) / nullif(sum(segmented_weight * poisson_probability), 0) AS gain
FROM segment_branch_probability JOIN result_last_event USING (run, forecast, segment_id)
WHERE min_magnitude = 0 AND segmented_weight IS NOT NULL
GROUP BY run, forecast, start_year, duration_yr, segment_id, fault, segment, last_event, elapsed_yr;

-- The probability that each segment takes part in a rupture above a magnitude, over all branches.
CREATE VIEW segment_magnitude_probability AS
SELECT
    run, forecast, start_year, duration_yr, segment_id, fault, segment, min_magnitude,
    least(sum(weight * probability), 1) AS mean_probability,
    CASE WHEN sum(weight) > 1 - 1e-9 THEN min(probability) ELSE 0 END AS min_probability,
    max(probability) AS max_probability,
    least(sum(weight * poisson_probability), 1) AS poisson_probability,
    sum(weight * probability) / nullif(sum(weight * poisson_probability), 0) AS gain
FROM segment_branch_probability
WHERE min_magnitude > 0
GROUP BY run, forecast, start_year, duration_yr, segment_id, fault, segment, min_magnitude;

-- How many earthquakes each floating or Type-B source is expected to give a mapped fault, in each magnitude bin.
--   is_joined: True if the row is of a whole Type-B fault, and the source a connection that it is in; false for a parent
--   expected: Their number in the window
--   long_term: The same at the long-term rate
CREATE VIEW internal_floating_count AS
SELECT * EXCLUDE (rate, poisson_exposure_yr, duration_yr), poisson_exposure_yr * rate AS expected, duration_yr * rate AS long_term
FROM (
    SELECT
        run, forecast, leaf_id, fault, parent, is_joined, min_magnitude, poisson_exposure_yr, duration_yr,
        rate_per_yr * least(round((magnitude - min_magnitude) * 10 + 0.5, 9), 1) AS rate
    FROM internal_mapped_floating
    JOIN (FROM result_exposure JOIN result_leaf USING (run, forecast, leaf_id)) USING (run, branch_id, rupture_id)
    JOIN (SELECT *, unnest(min_magnitudes) AS min_magnitude FROM result_forecast) USING (run, forecast)
    WHERE magnitude + 0.05 > min_magnitude + 1e-9
);

-- Each mapped fault's probability on each branch, with its floating and Type-B ruptures, which are Poissonian.
CREATE VIEW internal_parent_probability AS
WITH floating AS (FROM internal_floating_count WHERE NOT is_joined)
SELECT
    run, forecast, leaf_id, fault, parent, min_magnitude, 1 - product(1 - probability) AS probability,
    sum(expected_count) AS expected_count, sum(long_term_count) AS long_term_count,
    coalesce(sum(error_in_probability), 0) AS error_in_probability, coalesce(sum(error_in_count), 0) AS error_in_count
FROM (
    FROM result_parent_probability JOIN result_segment USING (run, segment_id)
    UNION ALL BY NAME
    SELECT *, 1 - exp(-expected) AS probability, expected AS expected_count, long_term AS long_term_count FROM floating
)
GROUP BY run, forecast, leaf_id, fault, parent, min_magnitude;

-- The probability of a rupture on any part of each mapped fault, over the logic tree.
CREATE VIEW parent_probability AS
SELECT
    run, forecast, start_year, duration_yr, fault, parent, min_magnitude,
    least(sum(weight * probability), 1) AS mean_probability,
    CASE WHEN sum(weight) > 1 - 1e-9 THEN min(probability) ELSE 0 END AS min_probability,
    max(probability) AS max_probability
FROM internal_parent_probability JOIN forecast_branch USING (run, forecast, leaf_id)
GROUP BY run, forecast, start_year, duration_yr, fault, parent, min_magnitude;

-- For a forecast with repeats, the chance of at least one earthquake and their expected number, over all branches.
--   place_kind: fault, parent, segment, or source for a rupture or any other source
--   place: Its name
--   place_id: A number that puts the segments or the sources in order
--   error_in_probability: Standard error of the mean probability, from simulating; 0 where nothing was simulated
--   expected_count: Expected number of earthquakes in the window
--   error_in_count: Standard error of that
--   long_term_count: The number that the long-term rate gives
CREATE VIEW long_window AS
WITH
by_leaf AS (
    SELECT 'fault' AS place_kind, fault AS place, result_fault_probability.*, fault
    FROM result_fault_probability JOIN result_rupture USING (run, rupture_id)
    UNION ALL BY NAME
    SELECT 'parent' AS place_kind, parent AS place, * FROM internal_parent_probability
    UNION ALL BY NAME
    SELECT 'segment' AS place_kind, segment AS place, segment_id AS place_id, result_segment_probability.*, fault
    FROM result_segment_probability JOIN result_segment USING (run, segment_id)
    UNION ALL BY NAME
    SELECT 'source' AS place_kind, rupture AS place, rupture_id AS place_id, result_probability.*, fault
    FROM result_probability JOIN result_rupture USING (run, rupture_id)
),
-- Branches that differ only in other faults' choices share one simulation, so their errors are not independent.
by_simulation AS (
    SELECT
        run, forecast, start_year, duration_yr, place_kind, fault, place, place_id, min_magnitude, branch_id,
        probability, error_in_probability, expected_count, error_in_count, long_term_count, sum(weight) AS weight
    FROM by_leaf
    JOIN (SELECT run, forecast, leaf_id, branch_id, weight FROM result_leaf) USING (run, forecast, leaf_id)
    JOIN result_forecast USING (run, forecast)
    WHERE histories IS NOT NULL GROUP BY ALL
)
SELECT
    run, forecast, start_year, duration_yr, place_kind, fault, place, place_id, min_magnitude,
    least(sum(weight * probability), 1) AS mean_probability,
    sqrt(sum((weight * error_in_probability) ^ 2)) AS error_in_probability,
    sum(weight * expected_count) AS expected_count, sqrt(sum((weight * error_in_count) ^ 2)) AS error_in_count,
    sum(weight * long_term_count) AS long_term_count
FROM by_simulation
GROUP BY run, forecast, start_year, duration_yr, place_kind, fault, place, place_id, min_magnitude;

-- What a supposed rupture does to each probability, as a mean over all branches.
-- There are no rows if the forecast without it has since been made again from other inputs or histories.
--   place_kind: fault, parent or segment
--   place: Its name
--   broke: True if the supposed rupture is on it
--   before_probability: The chance of any of its ruptures, in the forecast that supposes nothing
--   after_probability: The chance of any of its ruptures, after the supposed rupture
--   ratio: The second over the first
CREATE VIEW what_if AS
WITH
chance AS NOT MATERIALIZED (
    SELECT run, forecast, 'fault' AS place_kind, fault, fault AS place, min_magnitude, mean_probability
    FROM fault_probability
    UNION ALL
    SELECT run, forecast, 'parent', fault, parent, min_magnitude, mean_probability FROM parent_probability
    UNION ALL
    SELECT run, forecast, 'segment', fault, segment, min_magnitude, sum(weight * coalesce(from_ruptures, probability))
    FROM result_segment_probability JOIN result_leaf USING (run, forecast, leaf_id)
    JOIN result_segment USING (run, segment_id)
    GROUP BY run, forecast, fault, segment, min_magnitude
),
pair AS (
    SELECT run, supposing.forecast, supposing.after_rupture, supposing.compared_with
    FROM result_forecast AS supposing JOIN result_forecast AS plain USING (run, input_hash)
    WHERE plain.forecast = supposing.compared_with
        AND plain.histories IS NOT DISTINCT FROM supposing.histories AND plain.seed IS NOT DISTINCT FROM supposing.seed
),
broken AS (
    SELECT DISTINCT
        run, forecast, fault, unnest(['fault', 'parent', 'segment']) AS place_kind,
        unnest([fault, parent, segment]) AS place, true AS broke
    FROM result_last_event JOIN result_segment USING (run, segment_id) WHERE last_event = 'supposed'
)
SELECT
    run, forecast, after_rupture, place_kind, fault, place, min_magnitude, coalesce(broke, false) AS broke,
    before_probability, mean_probability AS after_probability, mean_probability / nullif(before_probability, 0) AS ratio
FROM pair
JOIN chance USING (run, forecast)
JOIN (SELECT * EXCLUDE (forecast, mean_probability), forecast AS compared_with, mean_probability AS before_probability FROM chance)
    USING (run, compared_with, place_kind, fault, place, min_magnitude)
LEFT JOIN broken USING (run, forecast, place_kind, fault, place);

-- Each segment's mean probability in the window against the time since its last event.
--   elapsed_yr: Time from the last event to the window's start [yr]
CREATE VIEW probability_curve AS
SELECT run, forecast, segment_id, fault, segment, elapsed_yr, probability
FROM result_curve JOIN result_segment USING (run, segment_id);

-- How each choice of the logic tree moves a fault's probability.
--   weight: Summed weight of the branches that take the choice
--   mean_probability: Weighted mean probability on those branches
--   shift: Mean probability with the choice, less the mean on all branches that have the level
CREATE VIEW probability_influence AS
WITH by_choice AS (
    SELECT
        run, forecast, fault, min_magnitude, level, choice, sum(weight) AS weight,
        sum(weight * probability) / sum(weight) AS mean_probability
    FROM fault_branch_probability JOIN forecast_choice USING (run, forecast, leaf_id, fault)
    GROUP BY ALL
)
SELECT *, round(mean_probability - sum(weight * mean_probability) OVER level / sum(weight) OVER level, 12) AS shift
FROM by_choice
WINDOW level AS (PARTITION BY run, forecast, fault, min_magnitude, level);
