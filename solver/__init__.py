"""The science. Its subpackages are pure functions on arrays; the modules here read views and write results."""
