"""Users, tokens and failed logins."""

import orjson

from hub.model.accounts import Scope, Token, TokenKind, User
from hub.model.messages import now
from hub.store.database import Database, Row

_USER = "name, role, customer, buildings, occupant, can_edit, email, language, disabled, rate"
_TOKEN = "number, account, kind, scope, label, created, expires"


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
        return [_user(row) for row in self._database.rows(sql, parameters)]

    def save(self, user: User) -> None:
        """Add a user, or replace the one of that name."""
        columns = _USER.split(", ")
        buildings = None if user.buildings is None else orjson.dumps(user.buildings).decode()
        own = {
            "buildings": buildings,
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
    ) -> Token:
        self._database.execute("DELETE FROM token WHERE expires < ?", [now()])
        [row] = self._database.rows(
            "INSERT INTO token (digest, account, kind, scope, label, created, expires)"
            f" VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING {_TOKEN}",
            (digest, user and user.number, kind, scope, label, now(), expires),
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


def _user(row: Row) -> User:
    name, role, customer, buildings, occupant, can_edit, email, language, disabled, *rest = row
    buildings = None if buildings is None else tuple(orjson.loads(buildings))
    return User(
        name,
        role,
        customer,
        buildings,
        occupant,
        bool(can_edit),
        email,
        language,
        bool(disabled),
        *rest,
    )
