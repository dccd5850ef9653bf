"""From a query's text to its ranked hits."""
