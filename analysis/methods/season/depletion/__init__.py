"""The stock, from the fall in catch rate as it is fished. The method is in `equations`."""
