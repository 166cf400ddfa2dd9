"""Reading a study or a stored run as arrays, and writing results."""
