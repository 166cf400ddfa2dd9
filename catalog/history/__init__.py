"""The revisions of the inputs, and what differs between two of them."""
