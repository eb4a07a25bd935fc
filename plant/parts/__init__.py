"""Private: the physics of each kind of part, written once over `graph.Value`."""
