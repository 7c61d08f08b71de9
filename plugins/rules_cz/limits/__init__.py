"""The limits on a recipient's whole heating cost per square metre, § 3(2)."""
