"""Private: what stands between control code and the pins, after a TI C2000."""
