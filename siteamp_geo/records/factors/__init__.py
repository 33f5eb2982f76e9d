"""Site factors of a network, from coda and S waves."""
