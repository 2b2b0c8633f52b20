"""What each kind of data is: its fields, units, key and rules."""
