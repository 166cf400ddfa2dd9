"""How Sphinx builds the manual into a site. Run by `make docs`."""

project = html_title = "faultrates"
extensions = ["myst_parser"]
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
myst_heading_anchors = 3
# Some examples are in languages that have no colours, such as CSV.
suppress_warnings = ["misc.highlighting_failure"]
# Curling quotes and dashes would spoil the flags, such as --set, that the pages show.
smartquotes = False
