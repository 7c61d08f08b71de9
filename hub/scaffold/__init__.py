"""What `cemhub plugins new` writes."""
