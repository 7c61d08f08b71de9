"""`cemhub bill` and `cemhub explain`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.billing.cli.findings import explained_refusal, review_of, review_options, show_causes
from hub.model.errors import HubError
from hub.model.text import Text
from hub.terminal.options import json_option, language_option, pass_folder
from hub.terminal.output import printable, show_json, show_table, warn

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.billing.checks.confirmation import Review
    from hub.billing.checks.refusals import Check
    from hub.billing.runs.batch import Outcome
    from hub.billing.runs.versions import Billed, Difference
    from hub.billing.statements.explanation import Section
    from hub.model.bills import Bill
    from hub.model.language import Language
    from hub.model.runs import Item

PATH = click.Path(path_type=Path)

statement_language = language_option("Instead of the plan's or the hub's.")


@click.command(short_help="Split a plan's costs and write the statements.")
@click.argument("plans", metavar="PLAN...", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, metavar="DIR", help="For the files. Required unless checking.")
@click.option("--issue", is_flag=True, help="Issue the run for good, instead of keeping a draft.")
@click.option("--check", is_flag=True, help="Only list what the run would refuse or warn of.")
@review_options
@statement_language
@json_option
@pass_folder
def bill(
    hub: DataFolder,
    plans: tuple[Path, ...],
    out: Path | None,
    issue: bool,
    check: bool,
    strict: bool,
    reasons: dict[str, str],
    language: str | None,
    as_json: bool,
) -> None:
    """Split a plan's costs, and write the statements and the other outputs.

    With several plans, or a folder of them, each gets a subfolder of DIR.
    """
    from hub.billing.plan_loading import read_plan
    from hub.billing.runs.batch import bill_plans, find_plans, planned_items
    from hub.billing.runs.lifecycle import bill_plan

    if check and issue:
        raise click.UsageError("--check stores nothing, so it does not go with --issue.")
    if not check and out is None:
        raise click.UsageError("Missing option '--out'.")
    single = len(plans) == 1 and not plans[0].is_dir()
    paths, others = find_plans(plans)
    warn(*(f"{other} is not a plan and is passed over" for other in others))
    review = review_of(reasons, strict=strict, asks=issue and not as_json)
    if check or out is None:
        beside = planned_items(hub, paths)
        checks = {path: _checked(hub, path, language, beside) for path in paths}
        _show_checks(checks, single, as_json, review)
    elif single:
        plan = read_plan(hub, paths[0])
        with explained_refusal():
            result = bill_plan(hub, plan, issue=issue, language=language, out=out, review=review)
        show_billed(result, out, as_json)
    else:
        outcomes = bill_plans(hub, paths, out, issue=issue, language=language, review=review)
        _show_outcomes(outcomes, as_json)


@click.command(short_help="Show how one payer's balance comes about.")
@click.argument("source", metavar="PLAN|RUN")
@click.argument("payer")
@statement_language
@json_option
@pass_folder
def explain(hub: DataFolder, source: str, payer: str, language: str | None, as_json: bool) -> None:
    """Show how one payer's balance comes about, from a plan or a stored run's number."""
    from hub.billing.bill import make_bill, next_bill
    from hub.billing.plan_loading import read_plan
    from hub.billing.runs.lifecycle import find_run, payer_of, run_bill
    from hub.billing.statements import explanation
    from hub.billing.statements.explanation import Explanation

    superseded = False
    if source.isdecimal() and len(source) < 20:
        result, superseded = run_bill(hub, int(source)), find_run(hub, int(source)).superseded
    elif (plan := read_plan(hub, Path(source))).settings.corrects:
        result = next_bill(hub, plan, language).bill
    else:
        result = make_bill(hub, plan, language)
    own, words = payer_of(result, payer), hub.language(language or result.language)
    explained = explanation.explain(result, own, superseded=superseded)
    if as_json:
        show_json(Explanation(own, explained, words).as_json())
    else:
        click.echo("\n".join(_lines(explained, words, 0)))


def _lines(section: Section, words: Language, depth: int) -> Iterator[str]:
    indent = "  " * max(depth - 1, 0)
    if depth == 1:
        yield ""
    yield indent + click.style(printable(words.say(section.title)), bold=depth < 2)
    yield from (f"{indent}  {printable(words.say(step))}" for step in section.steps)
    for inner in section.sections:
        yield from _lines(inner, words, depth + 1)
    if not depth:
        yield ""
    yield from (f"{'  ' * depth}* {printable(words.say(note))}" for note in section.notes)


def _checked(hub: DataFolder, path: Path, language: str | None, beside: tuple[Item, ...]) -> Check:
    from hub.billing.checks.precheck import check_plan
    from hub.billing.checks.refusals import Check
    from hub.billing.plan_loading import read_plan

    try:
        return check_plan(hub, replace(read_plan(hub, path), beside=beside), language)
    except HubError as error:
        (check := Check()).refuse(error)
        return check


def _show_checks(checks: dict[Path, Check], single: bool, as_json: bool, review: Review) -> None:
    from hub.billing.checks.findings import causes_of

    if as_json:
        rows = [{"plan": str(path), **check.as_json()} for path, check in checks.items()]
        show_json(rows[0] if single else {"plans": rows})
    stopped = False
    for path, check in checks.items():
        grave = [f for f in check.warnings if f.grave and f.code not in review.reasons]
        stopped |= bool(check.refusals or (grave and review.strict))
        if as_json:
            continue
        verdict = "has grave findings, to be mended or confirmed" if grave else "can be billed"
        verdict = "cannot be billed" if check.refusals else verdict
        counts = f"refusals: {len(check.refusals)}, warnings: {len(check.warnings)}"
        click.secho(printable(f"{path} {verdict} ({counts})"), bold=True)
        for finding in check.refusals:
            click.echo(printable(f"  Refused: {finding}"))
        show_causes(causes_of(check.warnings, check.bill), err=False)
    if stopped:
        click.get_current_context().exit(1)


def _show_outcomes(outcomes: Iterable[Outcome], as_json: bool) -> None:
    from hub.billing.checks.confirmation import UnconfirmedError
    from hub.billing.checks.findings import causes_of

    rows: list[tuple[object, ...]] = []
    reports, refused = [], 0
    for outcome in outcomes:
        plan, result = str(outcome.plan), outcome.result
        if isinstance(result, HubError):
            refused += 1
            if isinstance(result, UnconfirmedError):
                show_causes(result.causes, about=plan)
            click.echo(printable(f"Error: {result}"), err=True)
            reports.append({"plan": plan, "error": str(result)})
            rows.append((plan, None, None, "refused"))
            continue
        show_causes(causes_of(result.warnings, result.bill), about=plan)
        reports.append({"plan": plan, "out": str(outcome.out), **result.as_json()})
        run = result.run
        facts = (run.state, run.version, run.total, len(result.warnings), outcome.out)
        rows.append((plan, run.scope.building, run.number, *facts))
    if as_json:
        show_json({"billed": len(rows) - refused, "refused": refused, "plans": reports})
    else:
        show_table(
            ["Plan", "Building", ">Run", "State", ">Version", ">Total", ">Warnings", "Files"], rows
        )
    if refused:
        raise HubError(
            Text(
                "plans refused: {refused}; billed: {count}",
                refused=refused,
                count=len(rows) - refused,
            )
        )


def show_billed(result: Billed, out: Path | None, as_json: bool) -> None:
    from hub.billing.checks.findings import causes_of

    run = result.run
    if as_json:
        show_json(result.as_json())
    else:
        show_bill(result.bill)
        if result.replaces:
            click.echo()
            show_differences(result.differences, ", ".join(map(str, result.replaces)))
        click.echo(f"\nWritten to {out}: {', '.join(result.files)}" if out else "")
        if run.is_draft:
            click.echo(f"Run {run.number} is a draft. To issue it: cemhub runs issue {run.number}")
        else:
            who = printable(f"issued as version {run.version} by {run.issued_by}")
            click.echo(f"Run {run.number} was {who}{', and is superseded' * run.superseded}.")
    show_causes(causes_of(result.warnings, result.bill))


def show_differences(differences: tuple[Difference, ...], earlier: str) -> None:
    if not differences:
        click.echo(f"No amount differs from run {earlier}.")
        return
    rows = [
        (
            *(one.payer, one.service, one.cost_before, one.cost_after),
            *(one.advances_after - one.advances_before, one.balance_change),
        )
        for one in differences
    ]
    headings = ["Payer", "Service", ">Cost before", ">Cost now", ">Advances +/-", ">Balance +/-"]
    show_table(headings, rows, f"Differences from run {earlier}")


def show_bill(result: Bill) -> None:
    rows = [
        (
            payer.id,
            payer.name or "(owner)",
            ", ".join(dict.fromkeys(stay.unit_name for stay in payer.stays or payer.former_stays)),
            payer.cost,
            payer.advanced,
            payer.balance,
        )
        for payer in result.payers
    ]
    cost = sum((payer.cost for payer in result.payers), Decimal(0))
    advanced = sum((payer.advanced for payer in result.payers), Decimal(0))
    period = result.period
    show_table(
        ["Payer", "Name", "Flat", ">Cost", ">Advances", ">Balance"],
        [*rows, ("Total", "", "", cost, advanced, advanced - cost)],
        f"{result.building_name}, {period.first} to {period.last}, in {result.currency}",
    )


COMMANDS = [bill, explain]
