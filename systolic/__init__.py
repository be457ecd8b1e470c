"""A cycle-level simulator of systolic arrays."""
