"""The tables that `faultrates report` prints, by subject. `registry` lists them."""
