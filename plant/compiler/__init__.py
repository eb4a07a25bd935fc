"""Private: from the traced equations to the engine's instructions."""
