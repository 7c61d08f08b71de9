"""The pages for logging in, and those of users, invitations, tokens and the audit log."""

from hub.accounts.pages import audit, invitations, join, login, passwords, users

PAGES = [
    *(*login.PAGES, *passwords.PAGES, *join.PAGES),
    *(*users.PAGES, *invitations.PAGES, *audit.PAGES),
]
