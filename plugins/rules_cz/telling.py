"""How a rule speaks up: warnings for the manager, and notes for the statement."""

from hub import Charge, Finding, Text


def warn(charge: Charge, code: str, text: Text) -> None:
    about = Text("Service {service}: {text}", service=charge.service, text=text)
    charge.basis.warn(Finding(code, charge.service, about))


def lacks(charge: Charge, what: Text) -> None:
    """Warn that the statement is missing something that § 6 wants."""
    text = Text("A complete statement needs {what}.", what=what)
    warn(charge, "cz-statement-incomplete", text)


def chosen(choice: Text, name: str, value: object) -> Text:
    """A note for the statement, with the setting behind it."""
    return Text("{choice} [{name} = {value}]", choice=choice, name=name, value=str(value))
