"""The blank tables that importers offer, which hold nobody's data."""

from hub.access.access import Access


def blank_tables(access: Access, language: str) -> dict[str, bytes]:
    """By file name."""
    importers = access._hub.plugins.collect("register_importers")
    files = {name: blank for one in importers for name, blank in one.blanks(language).items()}
    return dict(sorted(files.items()))
