"""What a statement tells a payer beside the amounts."""
