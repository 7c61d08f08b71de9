"""A rule's warnings for the manager, and its notes for the statement."""

from hub import Charge, Finding, Text


def warn(charge: Charge, code: str, text: Text) -> None:
    about = Text("Service {service}: {text}", service=charge.service, text=text)
    charge.basis.warn(Finding(code, charge.service, about))


def lacks(charge: Charge, what: Text) -> None:
    """Warn that the statement is missing something that § 6 wants."""
    text = Text("A complete statement needs {what}.", what=what)
    warn(charge, "cz-statement-incomplete", text)


def with_setting(choice: Text, name: Text) -> Text:
    """A choice with the name of its setting, for a warning. A statement never names a setting.

    A warning is stored with its run, far from any form, so the name's Czech is the form's label.
    """
    return Text("{choice} The plan's setting for this is {name}.", choice=choice, name=name)
