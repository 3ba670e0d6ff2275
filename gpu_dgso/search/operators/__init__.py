"""The searches that algorithms combine. Each says which problems it supports."""
