"""The monthly information on consumption: the Act, § 8a."""
