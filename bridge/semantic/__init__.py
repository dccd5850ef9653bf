"""The optional sentence model: words by meaning. Nothing here is imported unless a model is in use."""
