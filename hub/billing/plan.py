"""A billing plan: which costs to split, over which days, and by what."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from hub.billing.keys.sales import Sale, SalePolicy
from hub.billing.plan_errors import OptionError
from hub.billing.price_list_files import PriceListSearch
from hub.billing.rounding import Rounding
from hub.billing.rules import ONE_BUILDING, ONE_PERIOD, Rule
from hub.model.bills import Refund
from hub.model.errors import HubError, InputError, Problem
from hub.model.language_codes import LanguageCode
from hub.model.periods import Period
from hub.model.places import UnitUse
from hub.model.runs import Item
from hub.model.settings import Document, Location, Settings
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text

MAX_STAGE_DEPTH = 8
MAX_PERIOD_DAYS = 3660
MAX_MESSAGE_LENGTH = 2000
MAX_CONTRIBUTIONS = 20


def _ordinary(number: Decimal) -> Decimal:
    if number and not -12 <= number.adjusted() < 13:
        raise ValueError(Text("it is too large or too small to be meant"))
    return number


def _whole_hundredths(amount: Decimal) -> Decimal:
    if amount != round(amount, 2):
        raise ValueError(Text("an amount of money has at most two decimals"))
    return round(amount, 2)


def _text_id(value: object) -> object:
    if isinstance(value, int):
        raise ValueError(Text('an id is text, so write it in quotes: "{value}"', value=value))
    return value


# An exact number in a plan, of an ordinary size.
PlanNumber = Annotated[Decimal, AfterValidator(_ordinary)]
Money = Annotated[PlanNumber, AfterValidator(_whole_hundredths)]
# An id in a plan: text that is not empty.
PlanId = Annotated[str, Field(min_length=1), BeforeValidator(_text_id)]
Day = Annotated[date, BeforeValidator(lambda day: str(day) if isinstance(day, int) else day)]
# An expected change of costs, in per cent.
CostChange = Annotated[PlanNumber, Field(ge=-100, le=1000)]


class Method(Settings):
    """How a cost is split. Names beyond these are the options of its rule."""

    model_config = ConfigDict(extra="allow")

    name: str | None = None
    rule: str | None = None
    key: str | None = None
    shares: Annotated[dict[str, Annotated[PlanNumber, Field(ge=0)]] | None, ONE_BUILDING] = None
    losses: str | None = None
    split: "list[Stage] | None" = Field(default=None, min_length=1)
    exclude: Annotated[list[PlanId], ONE_BUILDING] = Field(default_factory=list)
    uses: list[UnitUse] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.split and (self.key or self.rule or self.losses):
            raise ValueError(Text("with `split`, each stage has its own key, rule and losses"))
        if not (self.split or self.key or self.rule):
            hints = (suggestion(name, ["key", "rule", "split"]) for name in self.model_extra or {})
            hint = next(filter(None, hints), "")
            raise ValueError(Text("it needs a `key`, a `rule` or a `split`{hint}", hint=hint))
        if self.rule and self.losses:
            raise OptionError("losses", Text("`losses` goes with a key, not with a rule"))
        if (self.shares is not None) != ("fixed" in (self.key, self.losses)):
            raise OptionError("shares", Text('`shares` and the key "fixed" go together'))
        if self.split and (total := sum(stage.percent for stage in self.split)) != 100:
            raise OptionError(
                "split",
                Text("the percentages of `split` add up to {total}, not to 100", total=total),
            )
        return self


class Stage(Method):
    percent: PlanNumber = Field(ge=0, le=100)


class Service(Method):
    id: PlanId
    cost: Annotated[Money | None, ONE_PERIOD] = None
    rate: PlanNumber | None = None
    quantity: Annotated[PlanNumber | None, ONE_PERIOD] = Field(default=None, ge=0)
    unit: str | None = None
    invoices: bool = False
    straddling: Literal["days", "last_day"] | None = None
    vat_percent: PlanNumber | None = Field(default=None, ge=0, le=100)
    advance_change_percent: Annotated[CostChange | None, ONE_PERIOD] = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.rate is not None and (self.cost is not None or self.rule or self.split):
            raise OptionError(
                "rate", Text("a direct `rate` goes with a key alone, with no cost, rule or split")
            )
        if self.rate is not None and self.losses:
            raise OptionError("losses", Text("a direct `rate` has no losses to share"))
        if self.invoices and (self.cost is not None or self.rate is not None):
            raise OptionError(
                "invoices",
                Text("with `invoices` the cost comes from them, so give no cost or rate"),
            )
        if self.straddling and not self.invoices:
            raise OptionError("straddling", Text("`straddling` goes with `invoices = true`"))
        return self


class ProviderSettings(Settings):
    name: str | None = None
    address: str | None = None
    contact: str | None = None
    account: str | None = None
    refund: Refund = "transfer"


class ContributionSettings(Settings):
    id: PlanId
    name: str | None = None


class NewAdvanceSettings(Settings):
    propose: bool = False
    change_percent: Annotated[CostChange, ONE_PERIOD] = Decimal(0)
    reason: Annotated[str | None, ONE_PERIOD] = Field(default=None, max_length=MAX_MESSAGE_LENGTH)
    first: Annotated[Day | None, ONE_PERIOD] = Field(default=None, alias="from")
    round_to: Money = Field(default=Decimal(10), gt=0)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.first and (self.first.day != 1 or self.first.year >= 2200):
            raise OptionError("from", Text("new advances start on the first day of a month"))
        if not self.propose and (self.change_percent or self.reason or self.first):
            raise OptionError("propose", Text("these settings need `propose = true`"))
        return self


class PlanSettings(Settings):
    building: PlanId
    places: list[PlanId] | None = Field(default=None, min_length=1)
    first: Day = Field(alias="from")
    last: Day = Field(alias="to")
    currency: str = Field(default="CZK", pattern="^[A-Z]{3}$")
    language: LanguageCode | None = None
    issued: Day | None = None
    due: Day | None = None
    corrects: int | None = Field(default=None, gt=0, lt=2**63, strict=True)
    rounding: Rounding = "largest_remainder"
    sale: Sale = "split"
    sale_by_unit: dict[PlanId, Sale] = Field(default_factory=dict)
    provider: ProviderSettings = ProviderSettings()
    message: str | None = Field(default=None, max_length=MAX_MESSAGE_LENGTH)
    contributions: list[ContributionSettings] = Field(
        default_factory=list, alias="contribution", max_length=MAX_CONTRIBUTIONS
    )
    new_advances: NewAdvanceSettings = NewAdvanceSettings()
    services: list[Service] = Field(alias="service", min_length=1, max_length=200)

    @property
    def advance_ids(self) -> set[str]:
        """Those under which advances count: the services' and the contributions'."""
        return {one.id for one in self.services} | self.contribution_ids

    @property
    def contribution_ids(self) -> set[str]:
        return {one.id for one in self.contributions}


@dataclass(frozen=True, slots=True)
class Plan:
    document: Document
    settings: PlanSettings
    period: Period
    # Each rule with its checked options, by where in the file it is named.
    rules: dict[Location, tuple[Rule, Any]]
    price_lists: PriceListSearch = field(default_factory=PriceListSearch)
    # What the plans that are billed together with it, in one command, will bill.
    beside: tuple[Item, ...] = ()

    @classmethod
    def of(cls, document: Document, known_rules: Mapping[str, Rule]) -> "Plan":
        settings = document.validate(PlanSettings, document.data)
        try:
            period = Period(settings.first, settings.last)
            if len(period) > MAX_PERIOD_DAYS:
                raise HubError(Text("a billing period is at most ten years"))
        except HubError as error:
            raise InputError([document.problem(("to",), error.text)]) from None
        plan = cls(document, settings, period, {})
        problems = []
        if settings.due and settings.due < (earliest := settings.issued or period.last):
            cause = Text("the due date cannot be before {day}", day=earliest)
            problems.append(document.problem(("due",), cause))
        for index, service in enumerate(settings.services):
            at = ("service", index)
            if any(service.id == other.id for other in settings.services[:index]):
                problems.append(
                    document.problem((*at, "id"), Text("'{id}' is there twice", id=service.id))
                )
            problems += plan._bind(service, at, known_rules)
            if (
                service.cost is None
                and service.rate is None
                and not (service.rule or service.invoices)
            ):
                problems.append(
                    document.problem(at, Text("'{id}' needs a `cost` or a `rate`", id=service.id))
                )
        problems += plan._money_problems()
        if problems:
            raise InputError(problems)
        return plan

    def _money_problems(self) -> Iterator[Problem]:
        settings, problem = self.settings, self.document.problem
        taken = {service.id for service in settings.services}
        for index, one in enumerate(settings.contributions):
            if one.id in taken:
                yield problem(
                    ("contribution", index, "id"), Text("'{id}' is there twice", id=one.id)
                )
            taken.add(one.id)
        terms = settings.new_advances
        changes = [terms.change_percent, *(s.advance_change_percent for s in settings.services)]
        # Act 67/2013 Sb., § 4: without reasons, no increase takes effect.
        if terms.propose and not terms.reason and any((one or 0) > 0 for one in changes):
            cause = Text("advances that expect higher costs need a reason")
            yield problem(("new_advances",), cause)

    @property
    def places(self) -> list[str]:
        """The billing unit: the building, unless the plan names parts of it or more buildings."""
        return self.settings.places or [self.settings.building]

    @property
    def sales(self) -> SalePolicy:
        return SalePolicy(self.settings.sale, self.settings.sale_by_unit)

    def issue_day(self, site: Site) -> date:
        return self.settings.issued or datetime.now(site.zone(self.settings.building)).date()

    def _bind(self, method: Method, at: Location, known: Mapping[str, Rule]) -> Iterator[Problem]:
        problem = self.document.problem
        if at.count("split") > MAX_STAGE_DEPTH:
            yield problem(
                at, Text("stages nest at most {deepest_stage} deep", deepest_stage=MAX_STAGE_DEPTH)
            )
            return
        for index, stage in enumerate(method.split or []):
            yield from self._bind(stage, (*at, "split", index), known)
        if method.rule and method.rule not in known:
            cause = Text(
                "no enabled plugin has the rule '{rule}'{hint}",
                rule=method.rule,
                hint=suggestion(method.rule, known),
            )
            yield problem((*at, "rule"), cause)
            return
        model = known[method.rule].options if method.rule else Settings
        names = [field.alias or name for name, field in model.model_fields.items()]
        options = dict(method.model_extra or {})
        for name in [name for name in options if name not in names]:
            del options[name]
            hint = suggestion(name, [*names, *type(method).model_fields])
            yield problem(
                (*at, name), Text("'{name}' is not a setting here{hint}", name=name, hint=hint)
            )
        if method.rule:
            try:
                self.rules[at] = known[method.rule], self.document.validate(model, options, at)
            except InputError as error:
                yield from error.problems
