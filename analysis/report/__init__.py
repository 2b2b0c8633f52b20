"""Results for people: in the terminal, as HTML, and as files."""
