-- Each run, without the cost of finding out whether it is stale.
CREATE VIEW internal_run AS FROM result_run;

-- The segments as they stood when each run was solved.
CREATE VIEW internal_segment AS FROM result_segment;

-- The ruptures as they stood when each run was solved, and after them its other sources.
CREATE VIEW internal_source AS FROM result_rupture;

-- The trench sites as they stood when each run was solved.
CREATE VIEW internal_site AS FROM result_site;

-- The points of each run's grids and shear zones.
CREATE VIEW internal_node AS FROM result_node;

-- The rates that have a-priori rates beside them: all but those of system inversions.
CREATE VIEW internal_solved_rate AS FROM result_rate;

-- How each fault was solved on each branch.
CREATE VIEW internal_inversion AS FROM result_inversion;

-- A system inversion's target for each subsection and magnitude bin.
CREATE VIEW internal_target_bin AS FROM result_target_bin;

-- The inputs as each realization drew them, by number.
CREATE VIEW internal_draw AS FROM result_draw;

-- The bounds that have been found, by number.
CREATE VIEW internal_bound AS FROM result_bound;

-- Each forecast, without the cost of finding out whether it is stale.
CREATE VIEW internal_forecast AS FROM result_forecast;

-- The branches of each forecast, by number.
CREATE VIEW internal_leaf AS FROM result_leaf;

-- The choices that those branches take.
CREATE VIEW internal_leaf_choice AS FROM result_leaf_choice;

-- What each forecast took for each segment's last event.
CREATE VIEW internal_last_event AS FROM result_last_event;

-- Each segment's probability on each branch of a forecast.
CREATE VIEW internal_segment_probability AS FROM result_segment_probability;

-- Each fault's probability on each branch of a forecast.
CREATE VIEW internal_fault_probability AS FROM result_fault_probability;

-- Each simulation, without its statistics.
CREATE VIEW internal_simulation AS FROM result_simulation;

-- Each region's fitted law, without the cost of finding out whether it is stale.
CREATE VIEW internal_seismicity AS FROM result_seismicity;

-- What each region's fit made of each earthquake.
CREATE VIEW internal_earthquake AS FROM result_earthquake;

-- Each fault's correlation of trenches, without the cost of finding out whether it is stale.
CREATE VIEW internal_correlation AS FROM result_correlation;

-- The slip along the fault in each of a correlation's scenarios.
CREATE VIEW internal_scenario_slip AS FROM result_scenario_slip;

-- The segments as they stood when each correlation was made.
CREATE VIEW internal_paleo_segment AS FROM result_paleo_segment;

-- For how long each source that is not made of whole segments is exposed, on each branch of a forecast.
CREATE VIEW internal_exposure AS
SELECT run, forecast, leaf_id, branch_id, rupture_id, poisson_exposure_yr
FROM result_exposure JOIN result_leaf USING (run, forecast, leaf_id);
