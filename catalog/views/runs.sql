-- The stored runs.
--   branch_count: How many logic-tree branches it has
--   unfinished: True if `sample`, or a long `solve`, was stopped; the same command goes on with it
--   stale: True if the inputs have changed since; sources and notes do not count
--   only_summaries: True if it has one branch, which is the mean, and the others only by mapped fault
CREATE VIEW run AS
SELECT
    result_run.* EXCLUDE (used_tree, parts_left, balanced, summarised),
    coalesce(nullif(summarised, 0), stored, 0) AS branch_count,
    coalesce(summarised = 0, branch_count < realizations, parts_left > 0, false) AS unfinished,
    input_hash <> (SELECT input_hash FROM input_state) AS stale,
    coalesce(balanced, false) AS balanced, summarised IS NOT NULL AS only_summaries
FROM result_run LEFT JOIN (SELECT run, count(*) AS stored FROM result_branch GROUP BY run) USING (run);

-- The logic-tree branches of each run, with every setting that was used.
CREATE VIEW branch AS
SELECT * FROM result_branch;

-- The branches of each run that keeps only summaries. The view branch has just their mean.
CREATE VIEW summarised_branch AS
SELECT * FROM result_summary_branch;

-- The branches that each run was solved on, whether or not it keeps all their rates.
CREATE VIEW internal_solved_branch AS
SELECT run, branch_id, branch, weight FROM result_branch ANTI JOIN result_summary_branch USING (run)
UNION ALL
SELECT run, branch_id, branch, weight FROM result_summary_branch;

-- The choice that each branch takes at each level of the logic tree.
CREATE VIEW branch_choice AS
SELECT run, branch_id, branch, weight, level, choice
FROM result_choice JOIN internal_solved_branch USING (run, branch_id);

-- The warnings and assumptions that each run and forecast gave when it was made.
--   forecast: Name of the forecast; blank if it is about the rates
--   level: warning; or assumption, for something that the results rest on
CREATE VIEW notice AS
SELECT run, forecast, notice_id, level, code, message, subjects FROM result_notice;

-- The runs that `condense` has made from others.
--   seed: Seed of the random draws that chose its ruptures
--   ruptures: How many ruptures of whole segments it has
--   ruptures_before: How many had a rate in the run that it was condensed from
CREATE VIEW condensed_run AS
SELECT run, from_run, max_ruptures, seed, ruptures, ruptures_before FROM result_condensed;

-- How far each mapped fault's rates in a condensed run are from those that it had, on the worst branch.
--   parent: The mapped fault; for segments that have no parent, their fault
--   ruptures: How many of the run's ruptures break it
--   ruptures_before: How many did in the run that it was condensed from
--   segment: The segment that has the segment_departure
--   min_magnitude: The magnitude above which it has that [Mw]
CREATE VIEW parent_departure AS
SELECT
    run, fault, coalesce(parent, fault) AS parent, ruptures, ruptures_before, moment_departure, slip_departure,
    bin_departure, segment_departure, worst AS segment, min_magnitude
FROM result_departure JOIN result_segment USING (run, segment_id)
JOIN (SELECT run, segment_id AS worst_segment_id, segment AS worst FROM result_segment) USING (run, worst_segment_id);
