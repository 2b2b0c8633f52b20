"""Any program as a model: what it declares, what it is given, and what it gives back."""
