"""Writing the long lists of element, command and environment names compactly."""


def name_set(names: str) -> frozenset[str]:
    return frozenset(names.split())
