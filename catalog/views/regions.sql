-- The sides of each polygon, from south to north. A point is inside if an odd number of them lie due east of it.
-- A point on the south or west side is inside and one on the north or east side is not, so neighbours never share one.
--   near: A longitude of the region, to which the others are brought within 180° [degrees]
--   south: Latitude of its south end [degrees]
--   north: Latitude of its north end [degrees]
--   start: Longitude of its south end [degrees]
--   slope: Change of longitude with latitude
CREATE VIEW internal_region_side AS
WITH
ring AS (
    SELECT
        region, regexp_extract(polygon, '-?[0-9.]+')::DOUBLE AS near,
        [x::DOUBLE FOR x IN regexp_extract_all(text, '-?[0-9.]+(?:[eE][-+]?[0-9]+)?')] AS v
    FROM (SELECT region, polygon, unnest(regexp_extract_all(polygon, '\([^()]+\)')) AS text FROM region)
),
side AS (
    SELECT region, near, list_sort([[v[j + 1], v[j] + 360 * round((near - v[j]) / 360)] FOR j IN [i, i + 2]]) AS ends
    FROM (SELECT *, unnest(range(1, len(v) - 2, 2)) AS i FROM ring)
)
SELECT
    region, near, ends[1][1] AS south, ends[2][1] AS north, ends[1][2] AS start,
    (ends[2][2] - ends[1][2]) / (ends[2][1] - ends[1][1]) AS slope
FROM side WHERE ends[1][1] < ends[2][1];

-- The regions that hold each node of any run.
CREATE VIEW internal_region_node AS
SELECT region, longitude, latitude
FROM (SELECT DISTINCT longitude, latitude FROM result_node)
JOIN internal_region_side ON latitude >= south AND latitude < north
WHERE longitude + 360 * round((near - longitude) / 360) < start + (latitude - south) * slope
GROUP BY ALL HAVING count(*) % 2 = 1;

-- The length of each piece that lies in each region. Each side of the region lies due east of one stretch of the piece,
-- and a point is inside if it is in an odd number of those stretches. So their ends, in order, go in and out in turn.
--   inside_km: Length of the piece inside the region [km]
CREATE VIEW internal_region_piece AS
WITH
facing AS (
    SELECT
        *,
        -- Along the piece, from 0 to 1: where it passes the side's two latitudes, and how far east of it the side is.
        (south - latitude) / nullif(up, 0) AS at_south, (north - latitude) / nullif(up, 0) AS at_north,
        start + (latitude - south) * slope - longitude - 360 * round((near - longitude) / 360) AS gap, up * slope - east AS widening
    FROM internal_piece
    JOIN internal_region_side ON greatest(latitude, latitude + up) >= south AND least(latitude, latitude + up) < north
),
stretch AS (
    SELECT
        *, greatest(0, least(at_south, at_north), CASE WHEN widening > 0 THEN -gap / widening END) AS first,
        least(1, greatest(at_south, at_north), CASE WHEN widening < 0 THEN -gap / widening END) AS last
    FROM facing WHERE widening <> 0 OR gap > 1e-10
),
turn AS (
    SELECT *, row_number() OVER (PARTITION BY region, line, leg, piece ORDER BY place) % 2 = 1 AS goes_in
    FROM (SELECT *, unnest([first, last]) AS place FROM stretch WHERE first < last)
)
SELECT
    region, line, kind, fault, name, seismic_width_km, whole_km, whole_km2, leg, piece, azimuth,
    sum(length_km * CASE WHEN goes_in THEN -place ELSE place END) AS inside_km
FROM turn GROUP BY ALL HAVING inside_km > 1e-6;

-- The share of each segment's or stated source's trace that lies in each region.
--   name: The segment or the stated source
--   stated: True for a stated source
--   share: The share that counts in the region
--   area_share: The share by area, which differs where a segment's sections differ in width
CREATE VIEW internal_region_trace AS
SELECT
    region, fault, name, kind = 'stated' AS stated, least(round(sum(inside_km / whole_km), 12), 1) AS share,
    least(round(sum(inside_km * seismic_width_km / whole_km2), 12), 1) AS area_share
FROM internal_region_piece WHERE kind <> 'shear_zone' GROUP BY region, kind, fault, name;

-- The share of each segment's area that counts in each region. The segments of a group's faults count whole.
--   share: The share that counts in the region
CREATE VIEW internal_region_segment AS
SELECT region, fault, segment, max(share) AS share
FROM (
    SELECT region, fault, name AS segment, area_share AS share FROM internal_region_trace WHERE NOT stated
    UNION ALL
    SELECT fault_group, fault, segment, 1 FROM fault_group JOIN result_segment USING (fault)
    UNION ALL
    SELECT fault_group, named.fault, segment, 1
    FROM fault_group JOIN internal_named_segment AS named ON name = fault_group.fault AND name <> named.fault
)
GROUP BY region, fault, segment;

-- The share of each source's earthquakes that counts in each region. For nodes it depends on the magnitude.
--   bin: For nodes, ten times the magnitude above which the share holds
CREATE VIEW internal_region_share AS
WITH
counted AS NOT MATERIALIZED (FROM result_rupture WHERE NOT separate),
-- The segments are spelt out twice, since holding them all would take gigabytes in a national model.
whole_area AS (
    SELECT run, rupture_id, sum(area_km2) AS whole_km2
    FROM (SELECT run, rupture_id, unnest(segment_ids) AS segment_id FROM result_rupture)
    JOIN result_segment USING (run, segment_id) GROUP BY ALL
),
area_inside AS (
    SELECT run, region, rupture_id, sum(area_km2 * share) AS inside_km2
    FROM (SELECT run, rupture_id, unnest(segment_ids) AS segment_id FROM result_rupture)
    JOIN (FROM result_segment JOIN internal_region_segment USING (fault, segment)) USING (run, segment_id) GROUP BY ALL
),
inside AS (
    SELECT run, region, rupture_id, floor(magnitude * 10)::INTEGER AS bin, sum(scale * rate_per_yr) AS rate
    FROM (
        SELECT run, region, rupture_id, max_magnitude, sum(scale) AS scale
        FROM result_node JOIN internal_region_node USING (longitude, latitude) GROUP BY ALL
    ) JOIN result_node_bin USING (run, rupture_id)
    WHERE magnitude < max_magnitude GROUP BY ALL
),
above AS (
    SELECT run, region, rupture_id, edge AS bin, sum(rate) AS rate
    FROM inside JOIN range(120) AS edges (edge) ON edge <= bin GROUP BY ALL
),
-- A source that a group names counts in it whole, whatever a polygon of the same name holds.
named AS NOT MATERIALIZED (
    SELECT run, fault_group AS region, rupture_id, NULL::INTEGER AS bin, 1::DOUBLE AS share
    FROM result_rupture JOIN fault_group USING (fault)
),
enclosed AS NOT MATERIALIZED (
    SELECT run, region, rupture_id, NULL::INTEGER AS bin, least(inside_km2 / whole_km2, 1) AS share
    FROM area_inside JOIN whole_area USING (run, rupture_id)
    UNION ALL
    SELECT run, region, rupture_id, NULL, share
    FROM counted JOIN (SELECT *, name AS rupture FROM internal_region_trace WHERE stated) USING (fault, rupture)
    WHERE kind = 'stated'
    UNION ALL
    SELECT run, region, rupture_id, bin, least(any_value(rate) / sum(rate_per_yr), 1)
    FROM above JOIN (FROM internal_magnitude WHERE branch_id = 1 AND rate_per_yr > 0) USING (run, rupture_id)
    WHERE magnitude * 10 > bin
    GROUP BY run, region, rupture_id, bin
)
SELECT run, 'all' AS region, rupture_id, NULL::INTEGER AS bin, 1::DOUBLE AS share FROM counted
UNION ALL
FROM named
UNION ALL
FROM enclosed ANTI JOIN named USING (run, region, rupture_id);

-- Each source's rate above the lower edge of every bin from the run's first to its own last, and its shares.
--   rate: The source's whole rate above that magnitude [1/yr]
CREATE VIEW internal_region_rate AS
WITH
cumulative AS (
    SELECT
        run, branch_id, rupture_id, floor(magnitude * 10)::INTEGER AS last,
        lag(last) OVER (PARTITION BY run, branch_id, rupture_id ORDER BY magnitude) + 1 AS first,
        sum(rate_per_yr) OVER (PARTITION BY run, branch_id, rupture_id ORDER BY magnitude DESC) AS rate
    FROM internal_magnitude WHERE rate_per_yr > 0
),
filled AS (
    SELECT run, branch_id, rupture_id, rate, unnest(generate_series(coalesce(first, lowest), last))::INTEGER AS edge
    FROM cumulative JOIN (
        SELECT run, least(floor(min(magnitude) * 10)::INTEGER, 50) AS lowest
        FROM internal_magnitude WHERE rate_per_yr > 0 GROUP BY run
    ) USING (run)
)
SELECT run, branch_id, rupture_id, region, category, edge / 10 AS min_magnitude, rate, share
FROM filled JOIN internal_region_share USING (run, rupture_id) JOIN result_rupture USING (run, rupture_id)
WHERE coalesce(bin = edge, true);

-- The rate above each magnitude in each region, by branch and category of source. Where it is zero, there is no row.
--   region: A polygon, a group of faults, or 'all' for the whole study
--   category: The category of source, or 'total'
--   min_magnitude: Only earthquakes above this magnitude count [Mw]
--   rate_per_yr: Their rate [1/yr]
CREATE VIEW region_rate AS
SELECT run, branch_id, branch, weight, region, coalesce(category, 'total') AS category, min_magnitude, rate_per_yr
FROM (
    SELECT run, branch_id, region, category, min_magnitude, sum(rate * share) AS rate_per_yr
    FROM internal_region_rate GROUP BY run, branch_id, region, min_magnitude, ROLLUP (category)
) JOIN result_branch USING (run, branch_id);

-- A hash of what each region holds.
CREATE VIEW internal_region_outline AS
SELECT region, md5(string_agg(part, '|' ORDER BY part)) AS outline
FROM (SELECT 'all' AS region, '' AS part UNION SELECT region, polygon FROM region UNION SELECT fault_group, fault FROM fault_group)
GROUP BY region;

-- The regions that were added or changed after a forecast with repeats, which therefore has nothing for them.
CREATE VIEW internal_region_left_out AS
SELECT run, forecast, region
FROM (FROM result_forecast, internal_region_outline WHERE histories IS NOT NULL)
ANTI JOIN result_region USING (run, forecast, region, outline);

-- The probability above each magnitude in each region, by branch. Where it is zero, there is no row.
-- A forecast with repeats has no rows for a region that has since been added or changed.
--   category: The category of source, or 'total'
--   min_magnitude: Only earthquakes above this magnitude count [Mw]
CREATE VIEW region_branch_probability AS
WITH
exposure AS (
    -- With repeats, the forecast has stored the part that follows a renewal model.
    SELECT result_exposure.* REPLACE (renewal_exposure_yr * (histories IS NULL)::INTEGER AS renewal_exposure_yr), branch_id
    FROM result_exposure JOIN result_leaf USING (run, forecast, leaf_id) JOIN result_forecast USING (run, forecast)
),
hazard AS (
    SELECT
        run, forecast, leaf_id, region, category, min_magnitude,
        sum(
            share * greatest(rate - renewal_rate_per_yr, 0) * poisson_exposure_yr
            - ln(1 - least(share * least(rate, renewal_rate_per_yr) * renewal_exposure_yr, 1 - 1e-15))
        ) AS expected,
        sum(share * rate) AS rate
    FROM internal_region_rate JOIN exposure USING (run, branch_id, rupture_id)
    GROUP BY ALL
    UNION ALL
    SELECT run, forecast, leaf_id, region, category, min_magnitude, hazard, 0
    FROM result_region_hazard SEMI JOIN internal_region_outline USING (region)
)
SELECT
    run, forecast, start_year, duration_yr, leaf_id, forecast_branch, weight,
    region, coalesce(category, 'total') AS category, min_magnitude,
    1 - exp(-expected) AS probability, 1 - exp(-rate * duration_yr) AS poisson_probability
FROM (
    SELECT run, forecast, leaf_id, region, category, min_magnitude, sum(expected) AS expected, sum(rate) AS rate
    FROM hazard ANTI JOIN internal_region_left_out USING (run, forecast, region)
    GROUP BY run, forecast, leaf_id, region, min_magnitude, ROLLUP (category)
) JOIN forecast_branch USING (run, forecast, leaf_id);

-- The probability above each magnitude in each region, over the logic tree.
--   category: The category of source, or 'total'
--   min_magnitude: Only earthquakes above this magnitude count [Mw]
CREATE VIEW region_probability AS
SELECT
    run, forecast, start_year, duration_yr, region, category, min_magnitude,
    least(sum(weight * probability), 1) AS mean_probability,
    CASE WHEN sum(weight) > 1 - 1e-9 THEN min(probability) ELSE 0 END AS min_probability,
    max(probability) AS max_probability,
    least(sum(weight * poisson_probability), 1) AS poisson_probability,
    sum(weight * probability) / nullif(sum(weight * poisson_probability), 0) AS gain
FROM region_branch_probability
GROUP BY run, forecast, start_year, duration_yr, region, category, min_magnitude;
