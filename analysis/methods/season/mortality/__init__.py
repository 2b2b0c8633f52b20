"""Z, F, M and catchability. The method is in `equations`."""
