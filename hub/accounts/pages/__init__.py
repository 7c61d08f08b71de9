"""The pages for logging in, and those of users, tokens and the audit log."""

from hub.accounts.pages import audit, login, passwords, users

PAGES = [*login.PAGES, *users.PAGES, *audit.PAGES, *passwords.PAGES]
