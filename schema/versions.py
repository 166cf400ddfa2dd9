"""The version of the package and of the catalog file."""

PACKAGE_VERSION = "0.1.0"

#: A new table, column, setting or view does not raise it; see "Changing the format" in docs/development.md.
FORMAT_VERSION = 4
