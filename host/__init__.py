"""Private: the API, the command line and the board driver. `hilplant` exports the public part."""
