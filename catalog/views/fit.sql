-- How each segment's modelled slip rate meets the data, by branch.
--   slip_rate_mm_yr: Slip rate from the reported rupture rates [mm/yr]
--   residual: Data less model, in sigmas
--   solved_residual: Data less model, in sigmas, before magnitudes are binned: what the inversion achieved
--   missed: True if the inversion is off by over 0.05 sigma (1 for subsections, 3 in a system) or, with no sigma, by over 1%
CREATE VIEW slip_residual AS
SELECT
    run, branch_id, branch, weight, segment_id, fault, segment,
    target_mm_yr, sigma_mm_yr, slip_rate_mm_yr, solved_slip_rate_mm_yr,
    (target_mm_yr - slip_rate_mm_yr) / nullif(sigma_mm_yr, 0) AS residual,
    (target_mm_yr - solved_slip_rate_mm_yr) / nullif(sigma_mm_yr, 0) AS solved_residual,
    coalesce(
        abs(target_mm_yr - solved_slip_rate_mm_yr) > coalesce(
            coalesce(tolerance_sigmas, 0.05) * nullif(sigma_mm_yr, 0),
            0.01 * target_mm_yr
        ),
        false
    ) AS missed,
    floor_mm_yr
FROM result_slip
JOIN result_branch USING (run, branch_id)
JOIN result_segment USING (run, segment_id)
LEFT JOIN (SELECT run, branch_id, fault, tolerance_sigmas FROM result_inversion) USING (run, branch_id, fault);

-- The moment rate that each segmented fault's ruptures release, beside that which its slip rates build up.
--   released_nm_yr: From the solved slip rates [N·m/yr]
--   built_up_nm_yr: From the slip rates that were to be met, after reductions [N·m/yr]
CREATE VIEW internal_moment_balance AS
SELECT
    run, branch_id, weight, fault, method,
    sum(shear_modulus_pa * 1e3 * coalesce(drawn_area_km2, area_km2) * solved_slip_rate_mm_yr) AS released_nm_yr,
    sum(shear_modulus_pa * 1e3 * coalesce(drawn_area_km2, area_km2) * target_mm_yr) AS built_up_nm_yr
FROM result_slip
JOIN result_segment USING (run, segment_id)
JOIN (SELECT run, branch_id, weight FROM result_branch) USING (run, branch_id)
JOIN (SELECT run, branch_id, fault, method FROM result_inversion) USING (run, branch_id, fault)
JOIN (SELECT run, shear_modulus_pa FROM result_run) USING (run)
GROUP BY ALL;

-- The solved rate above each half magnitude beside the a-priori one, on faults of subsections and on those whose
-- a-priori model was generated. A rupture counts by its mean magnitude.
--   min_magnitude: Only ruptures of at least this magnitude count [Mw]
--   a_priori_rate_per_yr: Their summed a-priori rate [1/yr]
--   solved_rate_per_yr: Their summed rate as the inversion gave it [1/yr]
--   moment_share: Their share of the a-priori model's moment rate
CREATE VIEW a_priori_departure AS
WITH step AS (
    SELECT
        run, branch_id, fault, floor(magnitude * 2) / 2 AS min_magnitude,
        sum(a_priori_rate_per_yr) AS a_priori, sum(solved_rate_per_yr) AS solved,
        sum(a_priori_rate_per_yr * 10 ^ (1.5 * magnitude)) AS moment
    FROM result_rate JOIN result_rupture USING (run, rupture_id)
    SEMI JOIN (FROM result_inversion WHERE inverted AND NOT in_a_system AND (a_priori_generated OR in_subsections))
        USING (run, branch_id, fault)
    WHERE magnitude IS NOT NULL
    GROUP BY ALL
)
SELECT
    run, branch_id, branch, weight, fault, min_magnitude,
    sum(a_priori) OVER above AS a_priori_rate_per_yr, sum(solved) OVER above AS solved_rate_per_yr,
    sum(moment) OVER above / nullif(sum(moment) OVER (PARTITION BY run, branch_id, fault), 0) AS moment_share
FROM step JOIN result_branch USING (run, branch_id)
WINDOW above AS (PARTITION BY run, branch_id, fault ORDER BY min_magnitude DESC);

-- How each trench site's modelled event rate meets the data, by branch.
--   observed_rate_per_yr: Rate seen at the site [1/yr]
--   rate_per_yr: Modelled rate at the site; of floating ruptures, those that reach the surface [1/yr]
--   outside_bounds: True if the model lies outside the site's 95% bounds
CREATE VIEW site_residual AS
WITH both_rates AS (
    SELECT
        run, branch_id, branch, weight, site_id, fault, site, segment_id, segment,
        site.rate_per_yr AS observed_rate_per_yr, sigma_per_yr, lower95_per_yr, upper95_per_yr,
        CASE WHEN coalesce(site.detection, trench_detection) <> 'certain' OR in_a_system THEN 0
            ELSE greatest(model.rate_per_yr - floating_rate_per_yr, 0) END
            + coalesce(visible.rate_per_yr, 0) AS rate_per_yr
    FROM result_site AS site
    JOIN segment_rate AS model USING (run, segment_id)
    JOIN (SELECT run, branch_id, trench_detection FROM result_branch) USING (run, branch_id)
    LEFT JOIN (SELECT run, branch_id, fault, in_a_system FROM result_inversion) USING (run, branch_id, fault)
    LEFT JOIN (SELECT run, branch_id, site_id, sum(rate_per_yr) AS rate_per_yr FROM result_visible GROUP BY ALL)
        AS visible USING (run, branch_id, site_id)
)
SELECT
    *, (observed_rate_per_yr - rate_per_yr) / nullif(sigma_per_yr, 0) AS residual,
    coalesce(rate_per_yr < lower95_per_yr OR rate_per_yr > upper95_per_yr, false) AS outside_bounds
FROM both_rates;

-- The prediction errors of Appendix G, equation 4. Trench rates count even where they were not fitted.
--   slip_rate_error: Sum of the squared slip-rate residuals
--   event_rate_error: Sum of the squared event-rate residuals
--   total_error: The three together: the generalized prediction error
CREATE VIEW prediction_error AS
WITH
slip AS (
    SELECT run, branch_id, branch, weight, fault, coalesce(sum(residual ^ 2), 0) AS slip_rate_error
    FROM slip_residual GROUP BY ALL
),
site AS (SELECT run, branch_id, fault, sum(residual ^ 2) AS error FROM site_residual GROUP BY ALL)
SELECT
    slip.*, coalesce(site.error, 0) AS event_rate_error, a_priori_error,
    slip_rate_error + coalesce(site.error, 0) + coalesce(a_priori_error, 0) AS total_error,
    a_priori_generated, optimality_error, duality_gap, method, slip_model, in_subsections, assumed_sigmas,
    own_slip_scaling
FROM slip
LEFT JOIN site USING (run, branch_id, fault)
LEFT JOIN result_inversion USING (run, branch_id, fault);

-- How each branch meets the target rates, the caps and any other constraints on single faults.
--   name: What is constrained
--   sigma_per_yr: The target's standard deviation; blank for a cap [1/yr]
--   rate_per_yr: The modelled rate [1/yr]
--   missed: True if a cap is exceeded by over 1%, or a target is missed by over 2 sigma
CREATE VIEW constraint_residual AS
SELECT
    run, branch_id, branch, weight, fault, name, target_per_yr, sigma_per_yr, rate_per_yr,
    (target_per_yr - rate_per_yr) / sigma_per_yr AS residual,
    coalesce(abs(target_per_yr - rate_per_yr) > 2 * sigma_per_yr, rate_per_yr > 1.01 * target_per_yr) AS missed
FROM result_constraint JOIN result_branch USING (run, branch_id);

-- The least and the greatest that the data allow each rate to be, beside the solved rate.
--   quantity: Whose rate it is: rupture, segment, or magnitude for the fault's rate above one
--   name: The rupture, the segment or the threshold
--   rate_per_yr: The solved rate [1/yr]
CREATE VIEW rate_bound AS
SELECT
    run, branch_id, branch, bound.fault, sigmas, quantity, name, rupture_id, segment_id, min_magnitude,
    least_per_yr, rate_per_yr, greatest_per_yr
FROM (
    SELECT b.*, 'rupture' AS quantity, rupture AS name, rate_per_yr
    FROM result_bound AS b JOIN rupture_rate USING (run, branch_id, rupture_id)
    UNION ALL
    SELECT b.*, 'segment', segment, rate_per_yr - floating_rate_per_yr
    FROM result_bound AS b JOIN segment_rate USING (run, branch_id, segment_id)
    UNION ALL
    SELECT b.*, 'magnitude', CASE WHEN min_magnitude = 0 THEN 'any' ELSE 'M ' || min_magnitude END, (
        SELECT coalesce(sum(rate_per_yr * least(greatest((magnitude - b.min_magnitude) * 10 + 0.5, 0), 1)), 0)
        FROM internal_magnitude AS m JOIN result_rupture AS r USING (run, rupture_id)
        WHERE m.run = b.run AND m.branch_id = b.branch_id AND r.fault = b.fault AND whole_segments
    )
    FROM result_bound AS b WHERE min_magnitude IS NOT NULL
) AS bound JOIN result_branch USING (run, branch_id);
