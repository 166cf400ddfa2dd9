"""The HTML report: one page that opens offline. `sections` says what is in it."""
