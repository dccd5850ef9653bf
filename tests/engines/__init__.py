"""Real engines other than the local node, from their Maven artifacts, on loopback."""
