"""Sets of ruptures: how they are held, how large they are, and how mapped faults and rules give rise to them."""
