"""One search or one proof on a pool of workers. The client holds all the state."""
