"""From the input pins to the engine's inputs. `plant.stepping` is the same, edge by edge."""
