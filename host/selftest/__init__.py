"""Proof that a build works: its log against the integer model's, and its pins through jumpers."""
