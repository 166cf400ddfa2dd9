"""Reading users' files. Every table takes one path: file → `grid` of text → `header` → `cells`."""
