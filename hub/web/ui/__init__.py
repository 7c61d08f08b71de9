"""The kit that pages are made with: views, forms, tables, charts and their templates.

docs/guides/plugins.md shows how a page is written. The hub's own pages are written likewise.
"""
