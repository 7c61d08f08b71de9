"""The ways in which a receiver is reached: a port, a program or the network."""
