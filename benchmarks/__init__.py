"""Each module's `run()` measures the hub beside a peer, in one run and on the same data."""
