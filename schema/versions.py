"""The version of the package and of the catalog file."""

PACKAGE_VERSION = "0.1.0"

#: Raise it with any change to a table or a view; see "Changing the format" in docs/development.md.
FORMAT_VERSION = 3
