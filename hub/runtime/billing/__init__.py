"""Billing with a hub's store and plugins: bills, runs, invoices and the check before them."""
