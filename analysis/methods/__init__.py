"""A folder for each method. None imports another: a model uses another's stored run."""
