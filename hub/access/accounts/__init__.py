"""Users, and how they prove who they are: passwords, tokens and links that work once."""
