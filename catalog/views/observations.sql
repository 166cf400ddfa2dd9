-- Each earthquake with its time as a number. One whose date is known only in part is put in the middle of that year,
-- month or day. Every date is counted on the Gregorian calendar.
--   day: Days since the start of 1970, in UTC
--   year: The calendar year, with its fraction [year]
--   magnitude: Its magnitude, which is taken for a moment magnitude; after any conversion, to 0.01
--   magnitude_type: Its scale; if it was converted, such as `Mw from ML`
--   depth_km: Depth of the hypocentre [km]
CREATE VIEW earthquake_detail AS
WITH
parted AS (
    SELECT *, regexp_extract(
        time, '^(-?\d+)-?(\d*)-?(\d*)T?(\d*):?(\d*):?([\d.]*)([-+]?)(\d*):?(\d*)$',
        ['y', 'mo', 'd', 'h', 'mi', 's', 'sign', 'zone_h', 'zone_mi']
    ) AS part FROM earthquake
),
counted AS (
    SELECT
        *, TRY_CAST(part.y AS INTEGER) AS y,
        make_date(y, 1, 1) - DATE '1970-01-01' AS new_year, make_date(y + 1, 1, 1) - make_date(y, 1, 1) AS days,
        CASE WHEN part.mo = '' THEN new_year + days / 2
        ELSE make_date(y, part.mo::INTEGER, 1) - DATE '1970-01-01' + CASE WHEN part.d = '' THEN 15
            ELSE part.d::INTEGER - 1 + coalesce(TRY_CAST(part.h AS DOUBLE), 12) / 24
                + coalesce(TRY_CAST(part.mi AS DOUBLE), 0) / 1440 + coalesce(TRY_CAST(part.s AS DOUBLE), 0) / 86400
                - coalesce(TRY_CAST(part.sign || part.zone_h AS DOUBLE) / 24, 0)
                - coalesce(TRY_CAST(part.sign || part.zone_mi AS DOUBLE) / 1440, 0)
        END END AS day
    FROM parted
),
-- Capitals count only where two rows differ in nothing else, as mb and mB do.
converted AS (
    SELECT
        stated.magnitude_type, magnitude,
        arg_max(
            round(intercept + slope * magnitude + coalesce(quadratic, 0) * magnitude ^ 2, 2),
            (relation.magnitude_type = stated.magnitude_type)::INTEGER * 100 + coalesce(min_magnitude, -10)
        ) AS mw
    FROM (SELECT DISTINCT magnitude_type, magnitude FROM earthquake) AS stated JOIN magnitude_conversion AS relation
        ON lower(relation.magnitude_type) = lower(stated.magnitude_type) AND magnitude >= coalesce(min_magnitude, -10)
    GROUP BY ALL
)
SELECT
    earthquake, time, day, y + (day - new_year) / days AS year, longitude, latitude, coalesce(mw, magnitude) AS magnitude,
    depth_km, if(mw IS NULL, magnitude_type, 'Mw from ' || magnitude_type) AS magnitude_type
FROM counted LEFT JOIN converted USING (magnitude_type, magnitude);

-- The regions that hold each earthquake.
CREATE VIEW internal_region_earthquake AS
SELECT region, earthquake
FROM earthquake JOIN internal_region_side ON latitude >= south AND latitude < north
WHERE longitude + 360 * round((near - longitude) / 360) < start + (latitude - south) * slope
GROUP BY ALL HAVING count(*) % 2 = 1;

-- For each region, a hash of all that its seismicity is worked out from, settings apart.
CREATE VIEW internal_observation_state AS
WITH everywhere AS (
    SELECT coalesce(sum(('0x' || left(md5(cells), 15))::BIGINT), 0)::VARCHAR AS total
    FROM (
        SELECT concat_ws('|', earthquake, time, longitude, latitude, magnitude, depth_km, mainshock) AS cells FROM earthquake
        UNION ALL
        SELECT concat_ws('|', earthquake, relation.magnitude_type, slope, intercept, coalesce(quadratic, 0), min_magnitude)
        FROM earthquake JOIN magnitude_conversion AS relation ON lower(relation.magnitude_type) = lower(earthquake.magnitude_type)
        UNION ALL
        SELECT concat_ws('|', min_magnitude, since_year, region, polygon) FROM completeness LEFT JOIN region USING (region)
    )
)
SELECT region, md5(total || polygon) AS observation_hash
FROM everywhere, (SELECT region, polygon FROM region UNION ALL SELECT 'all', '');

-- The Gutenberg-Richter law that `faultrates seismicity` last found for each region.
--   min_magnitude: Lower edge of the least complete magnitude, before it was rounded [Mw]
--   rate_per_yr: Rate above min_magnitude [1/yr]
--   sigma_per_yr: Standard deviation of that rate [1/yr]
--   b_value: Gutenberg-Richter b-value
--   earthquakes: How many earthquakes count
--   magnitude_step: What the magnitudes were taken to be rounded to; 0 if they are not
--   settings: Every setting that it used
--   made_at: When it was made [UTC]
--   stale: True if the earthquakes, their completeness or the region have changed since
CREATE VIEW seismicity AS
SELECT
    observed_region AS region, found.* EXCLUDE (observed_region, observation_hash),
    found.observation_hash IS DISTINCT FROM present.observation_hash AS stale
FROM result_seismicity AS found LEFT JOIN internal_observation_state AS present ON region = observed_region;

-- The rate of the earthquakes that were recorded in each region, above each magnitude.
--   min_magnitude: Only earthquakes above this magnitude count [Mw]
--   earthquakes: How many; one whose rounded magnitude is on the edge counts in part
--   rate_per_yr: Their rate [1/yr]
--   fitted_rate_per_yr: What the region's Gutenberg-Richter law gives [1/yr]
CREATE VIEW observed_rate AS
SELECT
    observed_region AS region, counted.* EXCLUDE (observed_region),
    law.rate_per_yr * 10 ^ (-b_value * (counted.min_magnitude - law.min_magnitude)) AS fitted_rate_per_yr
FROM result_observed_rate AS counted JOIN result_seismicity AS law USING (observed_region);

-- The earthquakes of each region, and whether each counts in its rate.
--   magnitude: Its magnitude, which is taken for a moment magnitude
--   depth_km: Depth of the hypocentre [km]
--   year: The calendar year, with its fraction [year]
CREATE VIEW observed_earthquake AS
SELECT observed_region AS region, earthquake_detail.*, mainshock, complete
FROM result_earthquake JOIN earthquake_detail USING (earthquake);
