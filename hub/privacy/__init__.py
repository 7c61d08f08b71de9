"""A customer's data as their own: handing it over, and erasing what is personal."""
