"""GIS layers of fault traces: `features` opens the file, `sections` reads a feature, and `layer` makes a study."""
