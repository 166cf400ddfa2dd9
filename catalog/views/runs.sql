-- The stored runs.
--   branch_count: How many logic-tree branches it has
--   stale: True if the inputs have changed since; sources and notes do not count
CREATE VIEW run AS
SELECT
    result_run.*,
    (SELECT count(*) FROM result_branch WHERE result_branch.run = result_run.run) AS branch_count,
    input_hash <> (SELECT input_hash FROM input_state) AS stale
FROM result_run;

-- The logic-tree branches of each run, with every setting that was used.
CREATE VIEW branch AS
SELECT * FROM result_branch;

-- The choice that each branch takes at each level of the logic tree.
CREATE VIEW branch_choice AS
SELECT run, branch_id, branch, weight, level, choice
FROM result_choice JOIN result_branch USING (run, branch_id);
