"""The ways of splitting a cost that the portal offers: the plain keys, and the plugins' rules."""

from collections.abc import Mapping
from dataclasses import dataclass

from hub.billing.rules import Rule, RuleForm, form_of
from hub.model.display_names import key_name
from hub.model.text import Fact, Text
from hub.model.toml_tables import Settings, tables_in
from hub.web.ui.labels import is_sayable

# TEXT is for what only the plan's text can say.
KEY, RATE, FIXED, STAGES, TEXT = "key", "rate", "fixed", "split", "text"


@dataclass(frozen=True, slots=True)
class Method:
    # As the address of the service's form names it.
    id: str
    title: Fact
    takes_cost: bool = True
    rule: Rule | None = None
    form: RuleForm | None = None


_PLAIN = [
    Method(KEY, Text("In proportion")),
    Method(STAGES, Text("In stages")),
    Method(FIXED, Text("By fixed shares")),
    Method(RATE, Text("At a direct price"), takes_cost=False),
]


def offered_methods(rules: Mapping[str, Rule]) -> dict[str, Method]:
    """The allocation methods that the service form offers.

    By id, the rules first.
    """
    return {method.id: method for method in (*map(_of_rule, rules.values()), *_PLAIN)}


def _of_rule(rule: Rule) -> Method:
    is_taken = rule.name in (KEY, RATE, FIXED, STAGES, TEXT)
    method_id = f"rule:{rule.name}" if is_taken else rule.name
    if (form := form_of(rule)) is None:
        # Nothing tells whether it splits a cost or sets its own price.
        return Method(method_id, rule.name, rule=rule)
    # Every service's form shows every title.
    title = form.title if is_sayable(form.title) else rule.name
    return Method(method_id, title, form.takes_cost, rule, form)


def method_of(service: Settings, offered: Mapping[str, Method]) -> Method:
    has_rate, named = "rate" in service, service.get("rule")
    by_text = Method(TEXT, Text("As the plan's text says"), not has_rate)
    if named:
        return next((m for m in offered.values() if m.rule and m.rule.name == named), by_text)
    if "split" in service:
        simple = all(stage.keys() <= {"percent", "key"} for stage in tables_in(service, "split"))
        return offered[STAGES] if simple else by_text
    if "shares" in service:
        return offered[FIXED] if service.get("key") == FIXED and not has_rate else by_text
    return offered[RATE if has_rate else KEY]


def method_name(service: Settings, method: Method) -> Fact:
    if method.id == FIXED or "key" not in service:
        return method.title
    return Text("{method}: {key}", method=method.title, key=key_name(str(service["key"])))
