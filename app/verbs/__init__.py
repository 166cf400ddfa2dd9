"""What the product does, a function for each verb. The command line and the Python API both call these.

They are grouped by what they must import, so that `solve` does not wait for pandas.
"""

from pathlib import Path

PathLike = str | Path
