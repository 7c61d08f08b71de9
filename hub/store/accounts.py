"""Users, tokens and failed logins."""

from collections.abc import Sequence
from dataclasses import replace

import orjson

from hub.model.accounts import (
    Grant,
    Scope,
    Token,
    TokenKind,
    User,
    grants_of,
    per_grant,
    with_grants,
)
from hub.model.messages import now
from hub.store.database import Database, Row

_USER = "name, role, customer, buildings, occupant, can_edit, email, language, disabled, rate"
_TOKEN = "number, account, kind, scope, label, created, expires, customer"
_GRANT = "customer, buildings, occupant, can_edit"


class Accounts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def users(self) -> list[User]:
        return self._users("1 = 1 ORDER BY login")

    def named(self, name: str) -> User | None:
        return next(iter(self._users("login = ?", name.casefold())), None)

    def numbered(self, number: int) -> User | None:
        return next(iter(self._users("number = ?", number)), None)

    def _users(self, where: str, *parameters: object) -> list[User]:
        sql = f"SELECT {_USER}, number FROM account WHERE {where}"
        if not (users := [_user(row) for row in self._database.rows(sql, parameters)]):
            return []
        others: dict[int, list[Grant]] = {}
        for number, customer, buildings, occupant, can_edit in self._database.rows(
            f"SELECT account, {_GRANT} FROM account_grant WHERE account IN"
            f" (SELECT number FROM account WHERE {where}) ORDER BY customer, occupant",
            parameters,
        ):
            grant = Grant(customer, _buildings(buildings), occupant, bool(can_edit))
            others.setdefault(number, []).append(grant)
        return [
            replace(user, other_grants=tuple(others[user.number]))
            if user.number in others
            else user
            for user in users
        ]

    def of_customer(self, customer: str, occupant: str | None = None) -> list[User]:
        """A customer's users, or one occupant's: once for each grant, with no other in them."""
        own = "customer = ?" if occupant is None else "customer = ? AND occupant = ?"
        asked = [customer] if occupant is None else [customer, occupant]
        users = self._users(
            f"number IN (SELECT number FROM account WHERE {own}"
            f" UNION SELECT account FROM account_grant WHERE {own}) ORDER BY login",
            *asked * 2,
        )
        return [
            one
            for user in users
            for one in per_grant(user)
            if one.customer == customer and occupant in (None, one.occupant)
        ]

    def occupants_with_password(self, customer: str) -> set[str]:
        """The ids of the customer's occupants who can log in."""
        rows = self._database.rows(
            "SELECT occupant FROM account WHERE customer = ? AND password IS NOT NULL"
            " UNION SELECT occupant FROM account_grant WHERE customer = ?",
            [customer, customer],
        )
        return {occupant for (occupant,) in rows if occupant}

    def revoke_grant(self, user: User) -> bool:
        """Take away the grant that is in force in `user`, with its tokens and its unsent mail.

        A login that has no other is removed, which gives True.
        """
        if (whole := self.numbered(user.number)) is None:
            return True
        gone = user.customer, user.occupant
        left = [grant for grant in grants_of(whole) if (grant.customer, grant.occupant) != gone]
        self._database.execute(
            "DELETE FROM outbox WHERE customer = ? AND coalesce(occupant, '') = ? AND account = ?"
            " AND state <> 'sent'",
            [user.customer, user.occupant or "", user.number],
        )
        if not left:
            self.remove(whole)
            return True
        self.save(with_grants(whole, *left))
        if all(grant.customer != user.customer for grant in left):
            sql = "DELETE FROM token WHERE account = ? AND customer = ?"
            self._database.execute(sql, [user.number, user.customer])
        return False

    def add_grant(self, user: User, grant: Grant) -> User:
        """Give a user a grant, in place of the one for that customer and occupant.

        The tokens of a user who had one customer stay that customer's: their programs name none.
        """
        held, key = grants_of(user), (grant.customer, grant.occupant)
        if {one.customer for one in held} == {user.customer} != {grant.customer}:
            self._database.execute(
                "UPDATE token SET customer = ? WHERE account = ? AND kind = 'api'",
                [user.customer, user.number],
            )
        by_key = {(one.customer, one.occupant): one for one in held} | {key: grant}
        self.save(changed := with_grants(user, *by_key.values()))
        return changed

    def save(self, user: User) -> None:
        """Add a user, or replace the one of that name, with all their grants."""
        with self._database.transaction():
            self._save_account(user)
            login = user.name.casefold()
            number = self._database.value("SELECT number FROM account WHERE login = ?", [login])
            self._database.execute("DELETE FROM account_grant WHERE account = ?", [number])
            self._database.execute_many(
                f"INSERT INTO account_grant (account, {_GRANT}) VALUES (?, ?, ?, ?, ?)",
                [
                    (number, one.customer, _json(one.buildings), one.occupant, int(one.can_edit))
                    for one in user.other_grants
                ],
            )

    def _save_account(self, user: User) -> None:
        columns = _USER.split(", ")
        own = {
            "buildings": _json(user.buildings),
            "can_edit": int(user.can_edit),
            "disabled": int(user.disabled),
        }
        self._database.execute(
            f"INSERT INTO account (login, {_USER}) VALUES (?{', ?' * len(columns)}) ON CONFLICT"
            f" (login) DO UPDATE SET {', '.join(f'{c} = excluded.{c}' for c in columns)}",
            [user.name.casefold(), *(own.get(c, getattr(user, c)) for c in columns)],
        )

    def remove(self, user: User) -> None:
        self._database.execute("DELETE FROM account WHERE number = ?", [user.number])

    def password_hash(self, user: User) -> str | None:
        sql = "SELECT password FROM account WHERE number = ?"
        hashed: str | None = self._database.value(sql, [user.number])
        return hashed

    def set_password_hash(self, user: User, hashed: str) -> None:
        sql = "UPDATE account SET password = ? WHERE number = ?"
        self._database.execute(sql, (hashed, user.number))

    def add_token(
        self,
        digest: str,
        user: User | None,
        kind: TokenKind,
        scope: Scope,
        label: str | None,
        expires: int,
        customer: str | None = None,
    ) -> Token:
        self._database.execute("DELETE FROM token WHERE expires < ?", [now()])
        [row] = self._database.rows(
            "INSERT INTO token (digest, account, kind, scope, label, created, expires, customer)"
            f" VALUES (?, ?, ?, ?, ?, ?, ?, ?) RETURNING {_TOKEN}",
            (digest, user and user.number, kind, scope, label, now(), expires, customer),
        )
        return Token(*row)

    def token(self, digest: str) -> Token | None:
        return next(iter(self._tokens("digest = ?", digest)), None)

    def tokens(self, user: User) -> list[Token]:
        return self._tokens("account = ?", user.number)

    def _tokens(self, where: str, parameter: object) -> list[Token]:
        sql = f"SELECT {_TOKEN} FROM token WHERE {where} AND expires > ? ORDER BY number"
        return [Token(*row) for row in self._database.rows(sql, (parameter, now()))]

    def revoke(self, token_number: int) -> bool:
        return bool(self._database.execute("DELETE FROM token WHERE number = ?", [token_number]))

    def revoke_all(self, kind: TokenKind) -> None:
        self._database.execute("DELETE FROM token WHERE kind = ?", [kind])

    def failed_logins(self, since: int) -> list[tuple[int, str, str]]:
        """The failed logins since an instant, as (time, login, address), oldest first."""
        sql = "SELECT time, login, address FROM failed_login WHERE time > ? ORDER BY time"
        return self._database.rows(sql, [since])

    def add_failed_login(self, login: str, address: str, forget_before: int) -> None:
        self._database.execute("DELETE FROM failed_login WHERE time <= ?", [forget_before])
        sql = "INSERT INTO failed_login (time, login, address) VALUES (?, ?, ?)"
        self._database.execute(sql, (now(), login, address))

    def forget_failed_logins(self, login: str, address: str | None = None) -> None:
        sql = "DELETE FROM failed_login WHERE login = ? AND address = coalesce(?, address)"
        self._database.execute(sql, (login, address))


def _json(buildings: Sequence[str] | None) -> str | None:
    return None if buildings is None else orjson.dumps(buildings).decode()


def _buildings(stored: str | None) -> tuple[str, ...] | None:
    return None if stored is None else tuple(orjson.loads(stored))


def _user(row: Row) -> User:
    name, role, customer, buildings, occupant, can_edit, email, language, disabled, *rest = row
    return User(
        name,
        role,
        customer,
        _buildings(buildings),
        occupant,
        bool(can_edit),
        email,
        language,
        bool(disabled),
        *rest,
    )
