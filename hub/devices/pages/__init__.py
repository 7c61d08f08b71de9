"""The page of unassigned devices."""

from hub.devices.pages import inbox

PAGES = [*inbox.PAGES]
