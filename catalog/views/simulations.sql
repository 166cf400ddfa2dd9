-- The synthetic catalog of each simulation.
--   magnitude: Magnitude, drawn from the rupture's bins [Mw]
CREATE VIEW simulated_event AS
SELECT run, simulation, fault, time_yr, rupture_id, rupture, magnitude
FROM result_event JOIN result_rupture USING (run, rupture_id);

-- Every simulated recurrence interval on each segment.
--   interval_yr: Time since the segment's previous rupture [yr]
CREATE VIEW simulated_interval AS
SELECT
    run, simulation, segment_id, fault, segment, time_yr,
    time_yr - lag(time_yr) OVER (PARTITION BY run, simulation, segment_id ORDER BY time_yr) AS interval_yr
FROM result_event JOIN run_rupture_segment USING (run, rupture_id) JOIN result_segment USING (run, segment_id)
QUALIFY interval_yr IS NOT NULL;

-- Each segment's simulated recurrence beside what the simulation assumed.
--   simulated_interval_yr: Mean simulated interval [yr]
--   simulated_aperiodicity: Their coefficient of variation
--   simulated_short_share: Their share below a quarter of the assumed mean
--   events: How many times it broke
--   rate_per_yr: Its long-term rate, from ruptures of whole segments [1/yr]
--   simulated_rate_per_yr: Its events over the time simulated [1/yr]
--   bias_percent: Excess of the simulated rate over the long-term one [%]
CREATE VIEW simulated_segment AS
WITH
intervals AS (
    SELECT
        run, simulation, segment_id, avg(interval_yr) AS simulated_interval_yr,
        stddev_samp(interval_yr) / nullif(avg(interval_yr), 0) AS simulated_aperiodicity,
        avg((interval_yr < assumed_interval_yr / 4)::INTEGER) AS simulated_short_share
    FROM simulated_interval JOIN result_assumption USING (run, simulation, segment_id) GROUP BY ALL
),
counts AS (
    SELECT run, simulation, segment_id, count(*) AS events
    FROM result_event JOIN run_rupture_segment USING (run, rupture_id) GROUP BY ALL
)
SELECT
    run, simulation, segment_id, fault, segment, assumed_interval_yr, simulated_interval_yr,
    assumed_aperiodicity, simulated_aperiodicity, assumed_short_share, simulated_short_share,
    coalesce(events, 0) AS events, 1 / assumed_interval_yr AS rate_per_yr,
    coalesce(events, 0) / duration_yr AS simulated_rate_per_yr,
    100 * (coalesce(events, 0) / duration_yr * assumed_interval_yr - 1) AS bias_percent
FROM result_assumption
JOIN result_segment USING (run, segment_id)
JOIN result_simulation USING (run, simulation, fault)
LEFT JOIN intervals USING (run, simulation, segment_id)
LEFT JOIN counts USING (run, simulation, segment_id);

-- Each rupture's simulated rate beside its long-term rate.
--   events: How many times it happened
--   simulated_rate_per_yr: How many times it happened, over the time simulated [1/yr]
--   bias_percent: Excess of the simulated rate over the long-term one [%]
CREATE VIEW simulated_rupture AS
SELECT
    run, simulation, rupture_id, fault, rupture, coalesce(events, 0) AS events, rate_per_yr, moment_rate_nm_yr,
    coalesce(events, 0) / duration_yr AS simulated_rate_per_yr,
    100 * (coalesce(events, 0) / duration_yr / nullif(rate_per_yr, 0) - 1) AS bias_percent
FROM result_simulation
JOIN rupture_rate USING (run, branch_id, fault)
LEFT JOIN (SELECT run, simulation, rupture_id, count(*) AS events FROM result_event GROUP BY ALL)
    USING (run, simulation, rupture_id);

-- Each simulation of each fault, and how far it strays from the long-term model.
--   duration_yr: Time simulated [yr]
--   events: How many earthquakes were simulated
--   rate_bias_percent: Excess of the simulated total rate [%]
--   moment_bias_percent: Excess of the simulated moment rate [%]
CREATE VIEW simulation AS
SELECT run, simulation, fault, branch, rule, seed, made_at, duration_yr, bias.* EXCLUDE (run, simulation, fault)
FROM (
    SELECT
        run, simulation, fault, sum(events)::BIGINT AS events,
        100 * (sum(simulated_rate_per_yr) / sum(rate_per_yr) - 1) AS rate_bias_percent,
        sum(bias_percent * moment_rate_nm_yr) / sum(moment_rate_nm_yr) AS moment_bias_percent
    FROM simulated_rupture GROUP BY ALL
) AS bias
JOIN result_simulation USING (run, simulation, fault)
JOIN result_branch USING (run, branch_id);
