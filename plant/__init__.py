"""Private: the scenario, the physics, the golden model and the compiler."""
