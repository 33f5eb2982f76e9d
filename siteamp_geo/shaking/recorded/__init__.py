"""What records say of a correction: how wide its sigma must be, and which stations always differ."""
