"""Each kind of earthquake source: what it reads from a study, and how its rates are worked out."""
