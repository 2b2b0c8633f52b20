"""What every model provides and is given: settings, a result, and descriptions of charts."""
