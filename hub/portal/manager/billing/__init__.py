"""From a plan to issued statements, with the invoices and price lists that it draws on."""
