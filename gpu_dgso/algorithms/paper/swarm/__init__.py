"""The host's steps of a glowworm swarm, each on the whole population at once."""
