-- How well each branch's system inversion fits, beside a proven floor under the misfit of any other rates.
--   excess: How far the misfit can be above the least, as a share of that; blank if the least may be 0
CREATE VIEW system_fit AS
SELECT
    run, branch_id, branch, weight, misfit, least_possible_misfit,
    misfit / nullif(least_possible_misfit, 0) - 1 AS excess, duality_gap
FROM result_system JOIN result_branch USING (run, branch_id);

-- The part of a system inversion's misfit that each set of equations has.
CREATE VIEW system_misfit AS
SELECT run, branch_id, branch, weight, equations, equation_count, misfit
FROM result_misfit JOIN result_branch USING (run, branch_id);

-- How a system inversion meets the total rate in each magnitude bin, and the targets for regions.
--   name: The bin or the target
--   target_per_yr: The rate to be met [1/yr]
--   sigma_per_yr: Its standard deviation [1/yr]
--   rate_per_yr: The modelled rate [1/yr]
--   residual: Target less model, in sigmas
CREATE VIEW total_residual AS
SELECT
    run, branch_id, branch, weight, name, target_per_yr, sigma_per_yr, rate_per_yr,
    (target_per_yr - rate_per_yr) / sigma_per_yr AS residual
FROM result_total JOIN result_branch USING (run, branch_id);

-- How often ruptures start on each subsection of a system inversion, and its b-value: as asked for, and as modelled.
--   target_per_yr: The rate to be met [1/yr]
--   sigma_per_yr: Its standard deviation [1/yr]
--   rate_per_yr: The modelled rate [1/yr]
--   residual: Target less model, in sigmas
CREATE VIEW nucleation_residual AS
SELECT
    run, branch_id, branch, weight, segment_id, fault, segment, parent, target_per_yr, sigma_per_yr, rate_per_yr,
    (target_per_yr - rate_per_yr) / sigma_per_yr AS residual, target_b_value, modelled_b_value
FROM result_nucleation JOIN result_branch USING (run, branch_id) JOIN result_segment USING (run, segment_id);

-- The share of the ruptures that jump at each end of each connection in a system inversion, beside its limit.
--   from_parent: The mapped fault at this end
--   to_parent: The mapped fault at the other
--   from_segment: The subsection at this end
--   to_segment: The subsection at the other
--   max_passthrough: The most that may jump, as a share of the ruptures at this end
--   passthrough: The share that do
CREATE VIEW passthrough AS
SELECT
    jump.run, branch_id, branch, weight, here.fault, here.parent AS from_parent, there.parent AS to_parent,
    here.segment AS from_segment, there.segment AS to_segment, distance_km, jump_rate_per_yr, segment_rate_per_yr,
    least(jump_rate_per_yr, segment_rate_per_yr) / nullif(segment_rate_per_yr, 0) AS passthrough, max_passthrough
FROM result_jump AS jump JOIN result_branch USING (run, branch_id)
JOIN result_segment AS here USING (run, segment_id)
JOIN result_segment AS there ON there.run = jump.run AND there.segment_id = to_segment_id;

-- The part of a system inversion's misfit that lies on each mapped fault.
--   parent: The mapped fault; for segments that have no parent, their fault
--   slip_misfit: The misfit of its slip rates
--   nucleation_misfit: The misfit of the rates at which ruptures start on it
--   trench_misfit: The misfit of its trench rates
--   misfit: The three together
--   worst_slip_residual: Of its slip rates, the one furthest off: data less model, in sigmas
CREATE VIEW parent_misfit AS
WITH
trench AS (
    SELECT run, branch_id, segment_id, sum(((site.rate_per_yr - seen_per_yr) / nullif(sigma_per_yr, 0)) ^ 2) AS squares
    FROM result_site AS site JOIN (
        SELECT run, branch_id, site_id, sum(rate_per_yr) AS seen_per_yr FROM result_visible GROUP BY ALL
    ) USING (run, site_id)
    GROUP BY ALL
),
by_parent AS (
    SELECT
        run, branch_id, branch, weight, fault, coalesce(parent, fault) AS parent,
        sum((slip_weight * slip.residual) ^ 2) AS slip_misfit,
        sum((nucleation_weight * nucleation.residual) ^ 2) AS nucleation_misfit,
        coalesce(sum((event_rate_weight / coalesce(trench_sigma_factor, 1)) ^ 2 * squares), 0) AS trench_misfit,
        arg_max(slip.residual, abs(slip.residual)) AS worst_slip_residual
    FROM nucleation_residual AS nucleation
    JOIN (SELECT run, branch_id, segment_id, residual FROM slip_residual) AS slip USING (run, branch_id, segment_id)
    JOIN (
        SELECT run, branch_id, slip_weight, nucleation_weight, event_rate_weight, trench_sigma_factor FROM result_branch
    ) USING (run, branch_id)
    LEFT JOIN trench USING (run, branch_id, segment_id)
    GROUP BY ALL
)
SELECT
    * EXCLUDE (worst_slip_residual), slip_misfit + nucleation_misfit + trench_misfit AS misfit, worst_slip_residual
FROM by_parent;

-- The least and the greatest that a rate can be, among all models of a system that fit its data.
--   quantity: Whose rate it is: a parent's, a fault's or a region's
--   name: The parent, the fault or the region
--   min_magnitude: Only earthquakes above this magnitude count [Mw]
--   sigmas: How many sigmas each datum may be missed by; with targets, the root of what the misfit may gain
--   rate_per_yr: The solved rate [1/yr]
CREATE VIEW system_bound AS
SELECT
    run, branch_id, branch, quantity, name, min_magnitude, trenches_left_out, sigmas,
    least_per_yr, rate_per_yr, greatest_per_yr, with_targets
FROM result_system_bound JOIN result_branch USING (run, branch_id);

-- Each mapped fault's rates in each magnitude bin of a system inversion, beside its target.
--   parent: The mapped fault; for segments that have no parent, their fault
--   magnitude: Centre of a bin 0.1 wide [Mw]
--   target_per_yr: The rate at which its b-value asks ruptures to start on it [1/yr]
CREATE VIEW parent_mfd AS
SELECT
    run, branch_id, branch, weight, coalesce(parent, fault) AS parent, magnitude,
    target_per_yr, nucleation_per_yr, participation_per_yr, fault
FROM result_parent_bin JOIN result_branch USING (run, branch_id) JOIN result_segment USING (run, segment_id);

-- Each mapped fault's moment rate, beside the budget that its slip rates give. This is for every method.
--   parent: The mapped fault; for segments that have no parent, their fault
--   budget_nm_yr: The shear modulus times its area and its slip rate, after reductions [N m/yr]
--   moment_rate_nm_yr: The shear modulus times its area and the slip rate that the ruptures give it [N m/yr]
--   share: The moment rate over the budget
CREATE VIEW parent_moment AS
SELECT
    run, branch_id, branch, weight, fault, coalesce(parent, fault) AS parent,
    sum(shear_modulus_pa * 1e3 * coalesce(drawn_area_km2, area_km2) * target_mm_yr) AS budget_nm_yr,
    sum(shear_modulus_pa * 1e3 * coalesce(drawn_area_km2, area_km2) * solved_slip_rate_mm_yr) AS moment_rate_nm_yr,
    moment_rate_nm_yr / nullif(budget_nm_yr, 0) AS share
FROM result_slip JOIN result_branch USING (run, branch_id) JOIN result_segment USING (run, segment_id)
JOIN (SELECT run, shear_modulus_pa FROM result_run) USING (run)
GROUP BY run, branch_id, branch, weight, fault, coalesce(parent, fault);
