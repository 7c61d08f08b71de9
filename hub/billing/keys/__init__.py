"""Who pays for which flat and days, and how many units of each key they have."""
