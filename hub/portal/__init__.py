"""The portal: pages rendered on the server, in Czech and English.

To add a page, list it in `VIEWS` of any module or subpackage directly in this package:

    def rename(page: Page) -> Reply:
        sight = page.access.holding("place", page.query("id"))
        form = Form(page, {"area": Decimal("54.5")})
        area = form.number("area")
        if form.valid:
            with form.refusals():
                ...  # a HubError from here is shown above the form
                return page.redirect(url("/place", id=...), Text("Saved."))
        return page.render("manager/rename.html", form=form, rooms=Table(...))

    VIEWS = [View("/rename", rename, STAFF, form=True, menu=Menu(Text("Rename"), 30))]

Ids go in the query, by `url`, so that any text can be one. A template under templates/ extends
base.html and fills the blocks `title` and `content`, and perhaps `crumbs`, `lead` and `actions`.
It has `page`, `url`, the macros of macros.html as `ui`, `_("English with {facts}", facts=...)`
and the filters `say` and `number`. Czech goes in hub/locale/portal_PART.cs.po. Each `Table` given
to `render` is also the page's `?format=csv`. The content policy allows no inline script or style;
every file in static/ is served, and every stylesheet there is linked.
"""
