"""EN 13757: wired and wireless M-Bus."""
