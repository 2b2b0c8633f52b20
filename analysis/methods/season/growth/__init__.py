"""Length at age, and weight at length. The method is in `equations`."""
