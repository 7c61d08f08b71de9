"""From quantities to money: plans, keys, allocation and runs."""
