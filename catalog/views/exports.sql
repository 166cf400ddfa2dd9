-- The branches that an export can take together, each with its share of them.
--   selection: 'mean' for all branches, 'segmented' for the segmented ones, or the number of one branch
--   share: The branch's weight among those
CREATE VIEW internal_export_branch AS
SELECT run, 'mean' AS selection, branch_id, weight AS share FROM result_branch
UNION ALL
SELECT run, 'segmented', branch_id, weight / sum(weight) OVER (PARTITION BY run)
FROM result_branch WHERE rate_model <> 'unsegmented'
UNION ALL
SELECT run, branch_id::VARCHAR, branch_id, 1 FROM result_branch;

-- Each source's long-term rate in each magnitude bin, on each branch of a selection.
-- A magnitude that was typed need not be a bin's centre. Moving the source's bins until they give its moment rate
-- gives that magnitude back, and moves no other source's.
--   bin_magnitude: Centre of the bin [Mw]
--   magnitude: Magnitude of its earthquakes [Mw]
--   rate_per_yr: Rate in the bin [1/yr]
--   larger_per_yr: Rate in the source's higher bins [1/yr]
CREATE VIEW internal_export_branch_bin AS
SELECT * EXCLUDE (shift), bin_magnitude + CASE WHEN abs(shift) < 1e-13 THEN 0 ELSE shift END AS magnitude
FROM (
    SELECT
        run, selection, branch_id, share, rupture_id, bin.magnitude AS bin_magnitude, bin.rate_per_yr,
        sum(bin.rate_per_yr) OVER (source ORDER BY bin.magnitude DESC) - bin.rate_per_yr AS larger_per_yr,
        log10(moment_rate_nm_yr / sum(bin.rate_per_yr * 10 ^ (1.5 * bin.magnitude + moment_constant)) OVER source)
            / 1.5 AS shift
    FROM internal_export_branch
    JOIN internal_magnitude AS bin USING (run, branch_id)
    JOIN internal_rate USING (run, branch_id, rupture_id)
    JOIN result_run USING (run)
    WHERE bin.rate_per_yr > 0
    WINDOW source AS (PARTITION BY run, selection, branch_id, rupture_id)
);

-- What turns a source's long-term rate into the Poisson rate that has a forecast's probability, by rate branch.
-- For a probability P in T years that rate is −ln(1 − P) / T. It is taken on each branch of the forecast and only
-- then averaged, so that a Poisson forecast gives back the long-term rate.
-- A forecast with repeats has the expected number N itself, and its rate is N / T.
--   renewal_gain: The factor on the rate of its earthquakes that follow a renewal model
--   poisson_gain: The factor on the rate of the others
--   renewal_probability: The greatest probability of the first kind on any branch; blank with repeats
CREATE VIEW internal_export_gain AS
SELECT
    run, forecast, branch_id, rupture_id, renewal_rate_per_yr,
    sum(share * CASE
        WHEN chance < 1e-8 OR histories IS NOT NULL THEN renewal_exposure_yr / duration_yr
        WHEN chance < 1 - 1e-9 THEN -ln(1 - chance) / (renewal_rate_per_yr * duration_yr)
        -- A certainty has no digits left to tell a rate by.
        ELSE greatest(-ln(1e-9) / (renewal_rate_per_yr * duration_yr), 1)
    END) AS renewal_gain,
    sum(share * poisson_exposure_yr / duration_yr) AS poisson_gain,
    max(chance) FILTER (histories IS NULL) AS renewal_probability
FROM (SELECT *, renewal_rate_per_yr * renewal_exposure_yr AS chance FROM result_exposure)
JOIN (
    SELECT run, forecast, leaf_id, branch_id, weight / sum(weight) OVER (PARTITION BY run, forecast, branch_id) AS share
    FROM result_leaf
) USING (run, forecast, leaf_id)
JOIN result_forecast USING (run, forecast)
GROUP BY run, forecast, branch_id, rupture_id, renewal_rate_per_yr;

-- Each source's mean rate at each magnitude, over a selection of branches.
--   forecast: The forecast whose probabilities the rates give; empty for the long-term rates
--   magnitude: Magnitude of its earthquakes [Mw]
--   rate_per_yr: Their rate [1/yr]
CREATE VIEW internal_export_bin AS
SELECT
    run, selection, '' AS forecast, rupture_id, bin_magnitude, min(magnitude) AS magnitude,
    sum(share * rate_per_yr) AS rate_per_yr
FROM internal_export_branch_bin
GROUP BY run, selection, rupture_id, bin_magnitude, round(magnitude, 9)
UNION ALL
SELECT
    run, selection, forecast, rupture_id, bin_magnitude, min(magnitude),
    sum(share * (renewing * renewal_gain + (rate_per_yr - renewing) * poisson_gain))
FROM (
    -- It is a source's largest earthquakes that renew it.
    SELECT *, least(greatest(renewal_rate_per_yr - larger_per_yr, 0), rate_per_yr) AS renewing
    FROM internal_export_branch_bin JOIN internal_export_gain USING (run, branch_id, rupture_id)
)
GROUP BY run, selection, forecast, rupture_id, bin_magnitude, round(magnitude, 9);

-- The rake of each source that has a surface: as listed or stated, or the area-weighted mean direction of its sections'.
CREATE VIEW internal_source_rake AS
WITH
given AS NOT MATERIALIZED (
    SELECT fault, rupture, 'segmented' AS kind, rake_deg FROM listed_rupture WHERE rake_deg IS NOT NULL
    UNION ALL
    SELECT fault, stated_source, 'stated', rake_deg FROM stated_source
),
direction AS (
    SELECT
        fault, segment,
        sum(area_km2 * sin(radians(rake_deg))) / sum(area_km2) AS up,
        sum(area_km2 * (cosine - strike_slip)) / sum(area_km2) AS oblique,
        sum(area_km2 * strike_slip) / sum(area_km2) AS leftward,
        sum(area_km2 * abs(strike_slip)) / sum(area_km2) AS along
    FROM (
        SELECT *, cos(radians(rake_deg)) AS cosine, cosine * (abs(abs(rake_deg) - 90) >= 45)::INTEGER AS strike_slip
        FROM section_detail
    ) GROUP BY fault, segment
)
SELECT run, rupture_id, rake_deg FROM result_rupture JOIN given USING (fault, rupture, kind)
UNION ALL
SELECT
    run, rupture_id,
    -- As in the solver's mean_rake_deg, strike slip of opposite senses adds up, and the greater gives the sense.
    round(degrees(atan2(
        sum(area_km2 * up),
        sum(area_km2 * oblique) + sum(area_km2 * along) * CASE WHEN sum(area_km2 * leftward) < 0 THEN -1 ELSE 1 END
    )), 9)
FROM (
    SELECT run, rupture_id, unnest(segment_ids) AS segment_id
    FROM result_rupture ANTI JOIN given USING (fault, rupture, kind)
) JOIN result_segment USING (run, segment_id) JOIN direction USING (fault, segment)
GROUP BY run, rupture_id;

-- Each source as an export takes it, over a selection of branches.
--   forecast: The forecast whose probabilities the rates give; empty for the long-term rates
--   rate_per_yr: Its mean rate [1/yr]
--   magnitude: The one magnitude that gives its moment rate at that rate; its mean magnitude if it has no rate [Mw]
--   mean_slip_m: The slip of an earthquake of that magnitude over its whole area; or its mean slip, if by length [m]
--   bin_magnitudes: Centres of its bins [Mw]
--   magnitudes: Magnitudes of the earthquakes in those bins [Mw]
--   rates_per_yr: Their rates [1/yr]
CREATE VIEW internal_export_source AS
WITH
mean AS (
    SELECT
        run, selection, rupture_id,
        sum(share * magnitude) / sum(share) FILTER (magnitude IS NOT NULL) AS mean_magnitude,
        sum(share * scaling_constant) / sum(share) AS scaling_constant,
        coalesce(
            sum(share * solved_rate_per_yr * mean_slip_m) / nullif(sum(share * rate_per_yr), 0),
            sum(share * mean_slip_m) / sum(share)
        ) AS stored_slip_m
    FROM internal_export_branch JOIN internal_rate USING (run, branch_id)
    GROUP BY run, selection, rupture_id
),
binned AS (
    SELECT
        run, selection, forecast, rupture_id, sum(rate_per_yr) AS rate,
        log10(sum(rate_per_yr * 10 ^ (1.5 * magnitude)) / sum(rate_per_yr)) / 1.5 AS moment_magnitude,
        list_sort(list([magnitude, bin_magnitude, rate_per_yr])) AS bins
    FROM internal_export_bin WHERE rate_per_yr > 0
    GROUP BY run, selection, forecast, rupture_id
)
SELECT
    run, selection, forecast, rupture_id, fault, rupture, kind, whole_segments, segment_ids, length_km, area_km2,
    scaling_constant,
    coalesce(rate, 0) AS rate_per_yr, coalesce(moment_magnitude, mean_magnitude) AS magnitude,
    CASE WHEN whole_segments AND by_length.run IS NOT NULL THEN stored_slip_m
        ELSE 10 ^ (1.5 * magnitude + moment_constant) / (shear_modulus_pa * area_km2 * 1e6) END AS mean_slip_m,
    [bin[2] FOR bin IN bins] AS bin_magnitudes, [bin[1] FOR bin IN bins] AS magnitudes,
    [bin[3] FOR bin IN bins] AS rates_per_yr
FROM mean
JOIN (SELECT run, '' AS forecast FROM result_run UNION ALL SELECT run, forecast FROM result_forecast) USING (run)
JOIN result_rupture USING (run, rupture_id)
JOIN result_run USING (run)
LEFT JOIN (SELECT DISTINCT run, fault FROM result_inversion WHERE own_slip_scaling <> 'moment') AS by_length
    USING (run, fault)
LEFT JOIN binned USING (run, selection, forecast, rupture_id);

-- Each segment's mean slip rate over a selection of branches. A branch that lacks the segment counts as zero.
--   stated_mm_yr: Its slip rate before any reduction [mm/yr]
--   stated_sigma_mm_yr: Standard deviation of that [mm/yr]
CREATE VIEW internal_export_slip AS
SELECT
    run, selection, segment_id, sum(share * target_mm_yr) AS target_mm_yr, sum(share * sigma_mm_yr) AS sigma_mm_yr,
    sum(share * target_mm_yr / reduction) AS stated_mm_yr, sum(share * sigma_mm_yr / reduction) AS stated_sigma_mm_yr
FROM internal_export_branch JOIN result_slip USING (run, branch_id)
GROUP BY run, selection, segment_id;
