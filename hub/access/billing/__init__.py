"""Who may see and keep runs, invoices, plans and price lists."""
