"""What each release stored and offered, as recorded by `python -m released.record` with that release installed."""
