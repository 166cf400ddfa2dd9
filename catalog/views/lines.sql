-- Every line on the map: the sections, the stated sources, the shear zones and the paths. A zone is a vertical fault
-- of its length and strike, midway between its polygon's extremes. What is not known is blank.
--   line: Number of the line
--   kind: section, stated, shear_zone or path
--   name: The segment, the stated source, the zone or the path
--   width_km: Its width down dip [km]
--   seismic_width_km: Its width down dip, less the part that creeps [km]
--   points: The longitude and latitude of each point of its trace, in one list [radians]
CREATE VIEW internal_line AS
WITH
typed AS (
    SELECT
        'section' AS kind, fault, segment AS name, section, trace, dip_deg, dip_direction_deg,
        coalesce(rake_deg, mean_rake_deg) AS rake_deg, upper_depth_km, lower_depth_km,
        1 - coalesce(section.aseismic_factor, segment.aseismic_factor) AS seismic, NULL AS strike, NULL AS half_arc
    FROM section JOIN segment USING (fault, segment)
    UNION ALL
    SELECT 'stated', fault, stated_source, NULL, trace, dip_deg, NULL, rake_deg, upper_depth_km, lower_depth_km, 1, NULL, NULL
    FROM stated_source WHERE trace IS NOT NULL
    UNION ALL
    SELECT
        'shear_zone', shear_zone, shear_zone, NULL, polygon, 90, NULL, rake_deg, 0, depth_km, seismic_fraction,
        radians(strike_deg), length_km / 12742
    FROM shear_zone WHERE polygon IS NOT NULL AND strike_deg IS NOT NULL
    UNION ALL
    SELECT 'path', NULL, path, NULL, trace, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL FROM path
),
parsed AS (
    SELECT
        *, (lower_depth_km - upper_depth_km) / sin(radians(dip_deg)) AS width_km,
        [radians(x::DOUBLE) FOR x IN regexp_extract_all(trace, '-?[0-9.]+(?:[eE][-+]?[0-9]+)?')] AS v
    FROM typed
),
spread AS (SELECT *, [(x - v[1] + 5 * pi()) % (2 * pi()) - pi() FOR x IN v[1:-1:2]] AS xs, v[2:-1:2] AS ys FROM parsed),
centred AS (SELECT *, v[1] + (list_min(xs) + list_max(xs)) / 2 AS east, (list_min(ys) + list_max(ys)) / 2 AS north FROM spread)
SELECT
    row_number() OVER (ORDER BY kind, fault, name, section) AS line, kind, fault, name, dip_deg, dip_direction_deg, rake_deg,
    lower_depth_km, width_km, width_km * seismic AS seismic_width_km,
    CASE WHEN strike IS NULL THEN v ELSE flatten([
        [
            east + atan2(sin(strike) * sin(arc), cos(north) * cos(arc) - sin(north) * sin(arc) * cos(strike)),
            asin(sin(north) * cos(arc) + cos(north) * sin(arc) * cos(strike))
        ]
        FOR arc IN [-half_arc, half_arc]
    ]) END AS points
FROM centred;

-- The legs of those lines, each on a great circle from a to b. These two and the pole are unit vectors from the Earth's
-- centre, with z to the north.
--   leg: Number of the leg along its line
--   a_x: Its start
--   a_y: Its start
--   a_z: Its start
--   b_x: Its end
--   b_y: Its end
--   b_z: Its end
--   pole_x: The vector at right angles to both, which is on its left
--   pole_y: The vector at right angles to both
--   pole_z: The vector at right angles to both
--   arc: Its length [radians]
--   whole_km: Length of the whole segment, stated source, zone or path [km]
--   whole_km2: Seismogenic area of the whole segment, stated source or zone [km²]
CREATE VIEW internal_leg AS
WITH
paired AS (
    SELECT * EXCLUDE (points, i), (i + 1) // 2 AS leg, points[i] AS x0, points[i + 1] AS y0, points[i + 2] AS x1, points[i + 3] AS y1
    FROM (SELECT *, unnest(range(1, len(points) - 2, 2)) AS i FROM internal_line)
),
ends AS (
    SELECT
        * EXCLUDE (x0, y0, x1, y1), cos(y0) * cos(x0) AS a_x, cos(y0) * sin(x0) AS a_y, sin(y0) AS a_z,
        cos(y1) * cos(x1) AS b_x, cos(y1) * sin(x1) AS b_y, sin(y1) AS b_z
    FROM paired
),
crossed AS (SELECT *, a_y * b_z - a_z * b_y AS x, a_z * b_x - a_x * b_z AS y, a_x * b_y - a_y * b_x AS z FROM ends),
measured AS (
    SELECT * EXCLUDE (x, y, z, sine), x / sine AS pole_x, y / sine AS pole_y, z / sine AS pole_z,
        atan2(sine, a_x * b_x + a_y * b_y + a_z * b_z) AS arc
    FROM (SELECT *, sqrt(x * x + y * y + z * z) AS sine FROM crossed) WHERE sine > 1e-12
)
SELECT *, 6371 * sum(arc) OVER whole AS whole_km, 6371 * sum(arc * seismic_width_km) OVER whole AS whole_km2
FROM measured WINDOW whole AS (PARTITION BY kind, fault, name);

-- The lines, other than paths, in pieces of 1 km or less, which are as good as straight in longitude and latitude.
--   piece: Number of the piece along its leg
--   length_km: Its length [km]
--   east: From its start to its end, in longitude [degrees]
--   up: From its start to its end, in latitude [degrees]
--   azimuth: The direction in which it runs, at its middle [radians]
CREATE VIEW internal_piece AS
WITH
stepped AS (
    SELECT *, unnest(range(steps)) AS piece
    FROM (SELECT *, ceil(6371 * arc)::INTEGER AS steps FROM internal_leg WHERE kind <> 'path')
),
weighted AS (
    SELECT
        *, sin(arc * (steps - piece) / steps) AS a0, sin(arc * piece / steps) AS b0,
        sin(arc * (steps - piece - 1) / steps) AS a1, sin(arc * (piece + 1) / steps) AS b1
    FROM stepped
),
ends AS (
    SELECT
        *, a0 * a_x + b0 * b_x AS x0, a0 * a_y + b0 * b_y AS y0, a0 * a_z + b0 * b_z AS z0,
        a1 * a_x + b1 * b_x AS x1, a1 * a_y + b1 * b_y AS y1, a1 * a_z + b1 * b_z AS z1
    FROM weighted
)
-- Rounding keeps a trace that follows a region's side exactly on it.
SELECT
    line, kind, fault, name, seismic_width_km, whole_km, whole_km2, leg, piece, 6371 * arc / steps AS length_km,
    round(degrees(atan2(y0, x0)), 10) AS longitude, round(degrees(atan2(z0, sqrt(x0 ^ 2 + y0 ^ 2))), 10) AS latitude,
    round((degrees(atan2(y1, x1)) - longitude + 540) % 360 - 180, 9) AS east,
    round(degrees(atan2(z1, sqrt(x1 ^ 2 + y1 ^ 2))) - latitude, 9) AS up,
    atan2(pole_z * sqrt((x0 + x1) ^ 2 + (y0 + y1) ^ 2 + (z0 + z1) ^ 2), pole_x * (y0 + y1) - pole_y * (x0 + x1)) AS azimuth
FROM ends;
