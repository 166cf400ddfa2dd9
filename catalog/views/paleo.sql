-- The stored correlations: one at most for each fault.
--   scenarios: How many scenarios were accepted
--   stale: True if the inputs have changed since; saving its a-priori model is such a change
CREATE VIEW paleo_correlation AS
SELECT
    correlated_fault AS fault, made.* EXCLUDE (correlated_fault),
    (SELECT count(*) FROM result_scenario AS s WHERE s.correlated_fault = made.correlated_fault) AS scenarios,
    input_hash <> (SELECT input_hash FROM input_state) AS stale
FROM result_correlation AS made;

-- The pool of ruptures that the dates allow.
--   events: Its events, in order along the fault
CREATE VIEW paleo_pool AS
SELECT correlated_fault AS fault, pool.* EXCLUDE (correlated_fault), events
FROM result_pool AS pool JOIN (
    SELECT correlated_fault, pool_id, string_agg(site || ' ' || event, ', ' ORDER BY position_km) AS events
    FROM result_pool_event GROUP BY ALL
) USING (correlated_fault, pool_id);

-- The events that each possible rupture explains.
CREATE VIEW paleo_pool_event AS
SELECT correlated_fault AS fault, * EXCLUDE (correlated_fault) FROM result_pool_event;

-- Each scenario's five scores, under every set of slip rates and both length-displacement relations.
--   chosen: True for the slip rates and the relation that the correlation was asked to rank by
CREATE VIEW paleo_score AS
SELECT
    correlated_fault AS fault, score.* EXCLUDE (correlated_fault), s.* EXCLUDE (correlated_fault, scenario),
    score.deformation_model IS NOT DISTINCT FROM made.deformation_model
        AND score.length_displacement = made.length_displacement AS chosen
FROM result_scenario_score AS score
JOIN result_scenario AS s USING (correlated_fault, scenario)
JOIN result_correlation AS made USING (correlated_fault);

-- The ruptures of each scenario.
--   rupture: The segments that it counts for by the midpoint rule; blank if it is too short for any
--   graded: True if it falls in the time that is scored and counted
CREATE VIEW paleo_scenario AS
SELECT
    correlated_fault AS fault, scenario, pool_id, mean_year, start_km, end_km,
    array_to_string(names[first_segment + 1 : last_segment + 1], '+') AS rupture, first_segment, last_segment,
    mean_year BETWEEN grading_start_year AND grading_end_year AS graded
FROM result_scenario_rupture
JOIN result_pool USING (correlated_fault, pool_id)
JOIN result_correlation USING (correlated_fault)
JOIN (SELECT correlated_fault, list(segment ORDER BY place) AS names FROM result_paleo_segment GROUP BY ALL)
    USING (correlated_fault);

-- How often each rupture appears in the best scenarios, in the time that is scored.
--   count: Its appearances in them all
--   rate_per_yr: Its mean number of appearances in a scenario, over the time that is scored [1/yr]
CREATE VIEW paleo_rupture_count AS
SELECT
    fault, best.deformation_model, best.length_displacement, chosen, rupture, first_segment, last_segment,
    count(*) AS count, count(*) / any_value(total * (grading_end_year - grading_start_year)) AS rate_per_yr
FROM (
    SELECT *, count(*) OVER (PARTITION BY fault, deformation_model, length_displacement) AS total
    FROM paleo_score WHERE best
) AS best
JOIN paleo_scenario USING (fault, scenario)
JOIN result_correlation ON correlated_fault = fault
WHERE graded
GROUP BY fault, best.deformation_model, best.length_displacement, chosen, rupture, first_segment, last_segment;
