"""Who may do what on PostgreSQL, carried over to the tables that an upgrade adds."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import sqlalchemy as sa

from irsdm_db.errors import DatabaseError

# A new table, view or sequence gets the grants of the one of its kind that is named here.
_MODELS = {"r": "runs", "v": "v_runs", "S": "runs_id_seq"}
# The upgrade to format 0002 made these and granted nothing on them.
_UNGRANTED_IN_0002 = ("askers", "certificates", "certificates_id_seq", "lost_workers", "plugins")
_RELATIONS = sa.text("""
    SELECT relname, relkind, relowner::regrole::text, pg_has_role(relowner, 'USAGE'),
        ARRAY(SELECT ARRAY[
                privilege_type,
                CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
                CASE WHEN is_grantable THEN 'WITH GRANT OPTION' ELSE '' END]
            FROM aclexplode(relacl))
    FROM pg_class WHERE relname = ANY(:names) AND pg_table_is_visible(oid)
""")


class _Relation(NamedTuple):
    kind: str
    owner: str  # roles are quoted as SQL needs them
    is_mine: bool
    grants: set[tuple[str, ...]]


def _relations(connection: sa.Connection, names: Collection[str]) -> dict[str, _Relation]:
    rows = connection.execute(_RELATIONS, {"names": [*names, *(f"{n}_id_seq" for n in names)]})
    return {
        name: _Relation(kind, owner, is_mine, set(map(tuple, grants)))
        for name, kind, owner, is_mine, grants in rows
    }


@contextmanager
def carried_over(
    connection: sa.Connection, names: Collection[str], revision: str, place: str
) -> Iterator[None]:
    """Around an upgrade from `revision`. `names` are all the tables and views of irsdm's."""
    before = _relations(connection, names)
    if not all(relation.is_mine for relation in before.values()):
        owner, *others = sorted({relation.owner for relation in before.values()})
        who = "a superuser" if others else f"{owner} or a superuser"
        raise DatabaseError(
            f"{place} needs an upgrade for this release of irsdm, and its tables belong to "
            f"{' and '.join([owner, *others])}. Ask {who} to open it once, as with "
            "`irsdm doctor`. Everyone keeps their rights. It was left as it is."
        )
    yield
    ungranted = {n: r for n, r in before.items() if revision == "0002" and n in _UNGRANTED_IN_0002}
    owner = before["runs"].owner
    for name, relation in _relations(connection, names).items():
        model = before.get(_MODELS[relation.kind], relation)
        if name in ungranted:
            # A right that one of them has was given by hand, and withheld from the rest on purpose.
            kin = [other.grants for other in ungranted.values() if other.kind == relation.kind]
            wanted = model.grants.difference(*kin)
        else:
            wanted = before.get(name, model).grants
        statements = [
            f"GRANT {right} ON {name} TO {role} {option}"
            for right, role, option in sorted(wanted - relation.grants)
        ]
        # Or a superuser's upgrade would leave the owner unable to make the next. A sequence follows
        # its table.
        if relation.kind != "S" and relation.owner != owner:
            statements.append(f"ALTER TABLE {name} OWNER TO {owner}")
        for statement in statements:
            connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
