"""The statically scheduled engine. `plant.compiler` writes its programs and defines its bits."""
