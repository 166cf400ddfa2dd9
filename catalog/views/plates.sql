-- The legs of the faults with the way that each dips. Unless that is stated, it is to the right of its line's mean strike.
--   dip: Its dip [radians]
--   rake: Its rake [radians]
--   dip_direction: The azimuth that it dips towards; blank if it is vertical and has none [radians]
CREATE VIEW internal_plane AS
SELECT
    * EXCLUDE (azimuth), radians(dip_deg) AS dip, radians(rake_deg) AS rake,
    coalesce(radians(dip_direction_deg), CASE WHEN dip_deg < 90 THEN
        atan2(sum(arc * sin(azimuth)) OVER own, sum(arc * cos(azimuth)) OVER own) + pi() / 2
    END) AS dip_direction
FROM (SELECT *, atan2(pole_z, pole_x * a_y - pole_y * a_x) AS azimuth FROM internal_leg WHERE kind <> 'path')
WINDOW own AS (PARTITION BY line);

-- The slip rate of each segment and shear zone in each deformation model, before any reduction. One that does not
-- exist in a model has no row there. That of a stated source is blank.
--   strand: The mapped fault, along which an error in the slip rate is taken to be the same
--   at_the_top: False for a tile that has another above it
--   at_the_bottom: False for a tile that has another below it
CREATE VIEW internal_slip AS
WITH
model AS (
    SELECT DISTINCT deformation_model FROM slip_rate WHERE deformation_model IS NOT NULL
    UNION ALL
    SELECT NULL WHERE NOT EXISTS (FROM slip_rate WHERE deformation_model IS NOT NULL)
),
placed AS (
    SELECT
        fault, segment, coalesce(parent, segment) AS strand,
        coalesce(tile_row = min(tile_row) OVER tiles, true) AS at_the_top,
        coalesce(tile_row = max(tile_row) OVER tiles, true) AS at_the_bottom
    FROM segment WINDOW tiles AS (PARTITION BY fault, parent, tile_column)
)
SELECT * EXCLUDE (absent) FROM (
    SELECT
        model.deformation_model, 'section' AS kind, placed.fault, placed.segment AS name, strand, at_the_top, at_the_bottom,
        slip_rate_mm_yr, sigma_mm_yr, absent
    FROM model CROSS JOIN placed
    LEFT JOIN slip_rate AS typed ON typed.fault = placed.fault AND typed.segment = placed.segment
        AND coalesce(typed.deformation_model = model.deformation_model, true)
    QUALIFY row_number() OVER (PARTITION BY model.deformation_model, placed.fault, placed.segment ORDER BY typed.deformation_model NULLS LAST) = 1
)
WHERE absent IS NOT true
UNION ALL
SELECT deformation_model, 'shear_zone', shear_zone, shear_zone, shear_zone, true, true, slip_rate_mm_yr, NULL
FROM model CROSS JOIN shear_zone
UNION ALL
SELECT deformation_model, 'stated', fault, stated_source, fault, true, true, NULL, NULL FROM model CROSS JOIN stated_source;

-- Each place where a path crosses a fault or a shear zone, with the motion of the far side as seen from the near one.
-- That is blank if the fault has no rake or no slip rate. A surface of tiles is crossed at its top.
--   deformation_model: Name of the set of slip rates
--   distance_km: How far along the path it is [km]
--   segment: Name of the segment or the shear zone
--   strand: The mapped fault that the segment belongs to
--   strike_deg: Strike of the fault there, with its dip to the right [degrees]
--   slip_rate_mm_yr: Its slip rate as stated, before any reduction [mm/yr]
--   sigma_mm_yr: Standard deviation of that [mm/yr]
--   east_mm_yr: Motion to the east [mm/yr]
--   north_mm_yr: Motion to the north [mm/yr]
--   up_mm_yr: Motion upwards [mm/yr]
CREATE VIEW path_crossing AS
WITH
walk AS (
    SELECT
        name AS path, [a_x, a_y, a_z] AS p, [b_x, b_y, b_z] AS q, [pole_x, pole_y, pole_z] AS left_of_path,
        6371 * (sum(arc) OVER (PARTITION BY name ORDER BY leg) - arc) AS start_km
    FROM internal_leg WHERE kind = 'path'
),
-- A point that is on a line counts as being on its right. So a path through the end of two legs crosses only one.
sided AS (
    SELECT
        *, list_dot_product(left_of_path, [a_x, a_y, a_z]) AS of_a, list_dot_product(left_of_path, [b_x, b_y, b_z]) AS of_b,
        list_dot_product(p, [pole_x, pole_y, pole_z]) > 1e-12 AS starts_left,
        list_dot_product(q, [pole_x, pole_y, pole_z]) > 1e-12 AS ends_left
    FROM walk, internal_plane
),
met AS (
    SELECT *, towards_x / size AS x, towards_y / size AS y, towards_z / size AS z FROM (
        SELECT
            *, abs(of_b) * a_x + abs(of_a) * b_x AS towards_x, abs(of_b) * a_y + abs(of_a) * b_y AS towards_y,
            abs(of_b) * a_z + abs(of_a) * b_z AS towards_z, sqrt(towards_x ^ 2 + towards_y ^ 2 + towards_z ^ 2) AS size
        FROM sided WHERE (of_a > 1e-12) <> (of_b > 1e-12) AND starts_left <> ends_left
    )
),
crossing AS (
    SELECT
        path, kind, fault, name, dip, rake, start_km + 12742 * asin(list_distance([x, y, z], p) / 2) AS distance_km,
        degrees(atan2(y, x)) AS longitude, degrees(asin(z)) AS latitude, atan2(pole_z, pole_x * y - pole_y * x) AS azimuth,
        coalesce(sin(dip_direction - azimuth) >= 0, true) AS dips_right,
        azimuth + CASE WHEN dips_right THEN 0 ELSE pi() END AS strike,
        -- The rake gives the motion of the hanging wall. A path that goes to the footwall sees the opposite.
        CASE WHEN starts_left = dips_right THEN 1 ELSE -1 END AS sense
    -- Two great circles meet on the far side of the Earth too.
    FROM met WHERE list_dot_product([x, y, z], p) + list_dot_product([x, y, z], q) > 0
)
SELECT
    path, deformation_model, distance_km, fault, name AS segment, strand, longitude, latitude,
    (degrees(strike) + 360) % 360 AS strike_deg, degrees(dip) AS dip_deg, degrees(rake) AS rake_deg, slip_rate_mm_yr, sigma_mm_yr,
    round(sense * slip_rate_mm_yr * (cos(rake) * sin(strike) - sin(rake) * cos(dip) * cos(strike)), 12) + 0 AS east_mm_yr,
    round(sense * slip_rate_mm_yr * (cos(rake) * cos(strike) + sin(rake) * cos(dip) * sin(strike)), 12) + 0 AS north_mm_yr,
    round(sense * slip_rate_mm_yr * sin(rake) * sin(dip), 12) + 0 AS up_mm_yr
FROM crossing JOIN internal_slip USING (kind, fault, name) WHERE at_the_top;

-- The motion of each path's end as seen from its start: the sum over its crossings. Its uncertainty is that of the slip
-- rates alone, whose errors are taken to be independent from one mapped fault to another.
--   crossings: How many crossings have a known motion
--   rate_mm_yr: The horizontal speed [mm/yr]
--   azimuth_deg: Its direction; blank if the crossings all but cancel [degrees]
--   sigma_mm_yr: Standard deviation of the motion along that direction [mm/yr]
--   sigma_across_mm_yr: Standard deviation of the motion at right angles to its direction [mm/yr]
--   sigma_east_mm_yr: Standard deviation of the motion to the east [mm/yr]
--   sigma_north_mm_yr: Standard deviation of the motion to the north [mm/yr]
--   correlation: Between the errors to the east and to the north
CREATE VIEW path_integral AS
WITH
by_strand AS (
    SELECT
        path, deformation_model, count(east_mm_yr) AS crossings,
        sum(sqrt(east_mm_yr ^ 2 + north_mm_yr ^ 2)) AS gross, sum(east_mm_yr) AS east, sum(north_mm_yr) AS north, sum(up_mm_yr) AS up,
        sum(east_mm_yr * sigma_mm_yr / nullif(slip_rate_mm_yr, 0)) AS east_error,
        sum(north_mm_yr * sigma_mm_yr / nullif(slip_rate_mm_yr, 0)) AS north_error
    FROM path_crossing GROUP BY path, deformation_model, fault, strand
),
total AS (
    SELECT
        path.path, model.deformation_model, coalesce(sum(crossings), 0)::INTEGER AS crossings,
        coalesce(sum(east), 0) AS east_mm_yr, coalesce(sum(north), 0) AS north_mm_yr, coalesce(sum(up), 0) AS up_mm_yr,
        sum(east_error ^ 2) AS ee, sum(north_error ^ 2) AS nn, sum(east_error * north_error) AS en,
        CASE WHEN sqrt(east_mm_yr ^ 2 + north_mm_yr ^ 2) > sum(gross) / 100 THEN atan2(east_mm_yr, north_mm_yr) END AS way
    FROM path CROSS JOIN (SELECT DISTINCT deformation_model FROM internal_slip) AS model
    LEFT JOIN by_strand ON by_strand.path = path.path AND by_strand.deformation_model IS NOT DISTINCT FROM model.deformation_model
    GROUP BY path.path, model.deformation_model
)
SELECT
    path, deformation_model, crossings, east_mm_yr, north_mm_yr, up_mm_yr,
    sqrt(east_mm_yr ^ 2 + north_mm_yr ^ 2) AS rate_mm_yr, round(degrees(way) + 360, 9) % 360 AS azimuth_deg,
    sqrt(abs(ee * sin(way) ^ 2 + nn * cos(way) ^ 2 + en * sin(2 * way))) AS sigma_mm_yr,
    sqrt(abs(ee * cos(way) ^ 2 + nn * sin(way) ^ 2 - en * sin(2 * way))) AS sigma_across_mm_yr,
    sqrt(ee) AS sigma_east_mm_yr, sqrt(nn) AS sigma_north_mm_yr, en / nullif(sqrt(ee * nn), 0) AS correlation,
    plate_rate_mm_yr, plate_azimuth_deg, plate_sigma_mm_yr
FROM total JOIN path USING (path);

-- For the part of each line that is in each region: its length, and that length times (u n + n u) / 2, where u is the
-- direction of slip and n is the plane's normal. The tensor is blank if there is no rake.
--   ee: Its east-east term [km]
--   nn: North-north [km]
--   uu: Up-up [km]
--   en: East-north [km]
--   eu: East-up [km]
--   nu: North-up [km]
CREATE VIEW internal_region_tensor AS
WITH oriented AS (
    SELECT
        *, azimuth + CASE WHEN sin(dip_direction - azimuth) < 0 THEN pi() ELSE 0 END AS strike,
        cos(rake) * sin(strike) - sin(rake) * cos(dip) * cos(strike) AS slip_e,
        cos(rake) * cos(strike) + sin(rake) * cos(dip) * sin(strike) AS slip_n, sin(rake) * sin(dip) AS slip_u,
        sin(dip) * cos(strike) AS normal_e, -sin(dip) * sin(strike) AS normal_n, cos(dip) AS normal_u
    FROM internal_region_piece
    JOIN (SELECT line, leg, lower_depth_km, width_km, dip, rake, dip_direction FROM internal_plane) USING (line, leg)
)
SELECT
    region, line, kind, fault, name, lower_depth_km, width_km, seismic_width_km, whole_km2, sum(inside_km) AS inside_km,
    sum(inside_km * slip_e * normal_e) AS ee, sum(inside_km * slip_n * normal_n) AS nn, sum(inside_km * slip_u * normal_u) AS uu,
    sum(inside_km * (slip_e * normal_n + slip_n * normal_e)) / 2 AS en,
    sum(inside_km * (slip_e * normal_u + slip_u * normal_e)) / 2 AS eu,
    sum(inside_km * (slip_n * normal_u + slip_u * normal_n)) / 2 AS nu
FROM oriented GROUP BY region, line, kind, fault, name, lower_depth_km, width_km, seismic_width_km, whole_km2;
