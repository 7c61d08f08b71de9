"""The public kit for a plugin's pages in the portal. See docs/guides/plugins.md."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hub.web.ui.charts import BarChart as BarChart
    from hub.web.ui.charts import LineChart as LineChart
    from hub.web.ui.model_form import ModelForm as ModelForm
    from hub.web.ui.page import Menu as Menu
    from hub.web.ui.page import Page as Page
    from hub.web.ui.page import PageRoute as PageRoute
    from hub.web.ui.simple_pages import ask_confirmation as ask_confirmation
    from hub.web.ui.simple_pages import show_page as show_page
    from hub.web.ui.tables import Cell as Cell
    from hub.web.ui.tables import Column as Column
    from hub.web.ui.tables import Table as Table
    from hub.web.ui.urls import url as url
else:
    from hub._lazy import lazy_names

    __getattr__, __dir__ = lazy_names(__name__, __file__)
