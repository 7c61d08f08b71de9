"""Messages into the store: journalled, decoded, and turned into readings."""
