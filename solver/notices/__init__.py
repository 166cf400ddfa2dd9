"""What methods, constraints and kinds of source need in order to say what they used, and how well it went.

Each of them gives its own notices. `workflows.run_notices` asks them all, and stores the answers with the run.
"""
