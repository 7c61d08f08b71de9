"""The operator's pages of customers and of the hub's health."""

from hub.admin.pages import customers, health

PAGES = [*customers.PAGES, *health.PAGES]
