"""The science, as pure functions on arrays, and the code that feeds it from a catalog and stores its results."""
