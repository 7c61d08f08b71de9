"""One module for each chapter of the API. A new one is found by itself."""
