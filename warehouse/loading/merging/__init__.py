"""From typed rows to the changes that a load makes."""
