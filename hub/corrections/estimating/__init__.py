"""What a failed meter would have shown: the methods, and the readings made from them."""
