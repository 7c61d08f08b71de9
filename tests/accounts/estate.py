"""Two customers with the same ids, and ways to act in them as their users."""

import io
import re

from pypdf import PdfReader

from hub.accounts.joining import Joining
from hub.auth.users import add_user
from hub.mail import dispatch
from hub.model.accounts import Actor, User
from hub.model.messages import now
from hub.services import AccessWithServices

ACTOR = Actor("test")
SMTP = '[plugins.smtp]\nhost = "127.0.0.1"\nport = 1\nsecurity = "none"\nsender = "a@example.org"'
TABLES = {
    "places": """
        id,kind,parent,name,address,area
        A,building,,Lipová 5,"Lipová 5, 602 00 Brno",
        A1,unit,A,Byt 1,,50
        A2,unit,A,Byt 2,,50
        AG,unit,A,Garáž,,10
        B,building,,Polní 8,,
        B1,unit,B,Byt 1,,50
    """,
    "meters": "id,place,medium\nW1,A1,hot_water\nW2,A2,hot_water\nW3,B1,hot_water\n",
    "occupants": """
        id,unit,name,from,to,email,role,billed_with
        GONE,A1,Karel Starý,2015-01-01,2019-12-31,karel@example.org,,
        JAN,A1,Ing. Jan Novák,2020-01-01,,jan@example.org,,
        JANG,AG,Ing. Jan Novák,2020-01-01,,jan@example.org,,JAN
        EVA,A2,Eva Černá,2020-01-01,,,,
        BOB,B1,Bob Polák,2020-01-01,,bob@example.org,,
    """,
    "readings": """
        meter,time,value
        W1,2025-01-01,0
        W1,2025-02-01,2.5
        W2,2025-01-01,0
        W2,2025-01-10,1
    """,
}
MANAGERS = [
    User("boss", "manager", "north", can_edit=True),
    User("b-only", "manager", "north", ("B",), can_edit=True),
    User("reader", "manager", "north"),
    User("rival", "manager", "south", can_edit=True),
]


def populate(cemhub):
    files = [cemhub.write(f"{name}.csv", text) for name, text in TABLES.items()]
    for customer in ("north", "south"):
        cemhub("--customer", customer, "import", *files)


class Estate:
    def __init__(self, cemhub, hub):
        self.cemhub, self.hub, self.store = cemhub, hub, hub.store
        for user in MANAGERS:
            add_user(hub.store, user, None, ACTOR)

    def as_(self, name, customer=None):
        user = self.store.accounts.named(name)
        return AccessWithServices(self.hub, user, "write", customer=customer)

    def load(self, text):
        self.cemhub("--customer", "north", "import", self.cemhub.write("table.csv", text))

    def states(self, name="boss"):
        return {one.id: one.state for one in self.as_(name).invitations.all()}

    def deliver(self, cause=None):
        """Empty the outbox as the server would, and give its mails."""
        mails = []
        while delivery := dispatch.next_delivery(self.hub, "mail", now()):
            dispatch.record(self.hub, delivery, now(), cause, final=True)
            mails.append(delivery.notification.mail)
        return mails

    def code_for(self, occupant, manager="boss"):
        self.as_(manager).invitations.mail(occupants=[occupant])
        return codes_in(" ".join(mail.body for mail in self.deliver()))[0]

    def join(self, code):
        joining = Joining(self.hub, "192.0.2.1")
        return joining.as_new_login(joining.offer(code), "a password", None, "en")


def codes_in(text):
    return re.findall(r"\b\w{4}-\w{4}-\w{4}\b", text)


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]
