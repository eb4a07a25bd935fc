"""Private: the Amaranth design, its register map, and the builds for each board."""
