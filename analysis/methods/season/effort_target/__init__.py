"""From an exploitation rate to an effort limit. The method is in `equations`."""
