"""The operator's pages, and the public ones that a one-time link opens."""

from hub.portal.operator import customers, health, inbox, passwords, records, users

VIEWS = [
    *customers.VIEWS,
    *users.VIEWS,
    *inbox.VIEWS,
    *health.VIEWS,
    *records.VIEWS,
    *passwords.VIEWS,
]
