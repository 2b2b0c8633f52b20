"""How a population grows and what it can yield. Each equation stands once, for every method."""
