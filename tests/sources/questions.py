"""What can be asked of a table: the options, and the answer from plain Python."""

from collections import defaultdict

from tests.sources.logical import NESTED

QUESTIONS = []


def question(ask):
    QUESTIONS.append(ask)
    return ask


def leaves(logical):
    """The name of each column or field that has values, and what gives a row's."""
    found = {}
    for name, kind in logical.kinds.items():
        if kind == "struct":
            for field in ("id", "tag"):
                found[f"{name}.{field}"] = lambda row, n=name, f=field: (row[n] or {}).get(f)
        else:
            found[name] = lambda row, n=name: row[n]
    return found


def flat(logical):
    return [name for name in leaves(logical) if logical.kinds.get(name) not in NESTED]


def grouped(pairs):
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return dict(groups)


@question
def one_column(logical, pick):
    name = pick(list(leaves(logical)))
    return {"columns": [name]}, list(map(leaves(logical)[name], logical.rows))


@question
def two_columns(logical, pick):
    found = leaves(logical)
    one, other = pick(list(found)), pick(list(found))
    return {"columns": [one, other]}, [(found[one](r), found[other](r)) for r in logical.rows]


@question
def whole_rows(logical, pick):
    return {}, [tuple(get(row) for get in leaves(logical).values()) for row in logical.rows]


@question
def by_a_column(logical, pick):
    if not flat(logical):
        return one_column(logical, pick)
    found = leaves(logical)
    name, by = pick(list(found)), pick(flat(logical))
    pairs = (((found[by](row),), found[name](row)) for row in logical.rows)
    return {"columns": [name], "by": [by]}, grouped(pairs)


@question
def a_marker_in_one_column(logical, pick):
    found = leaves(logical)
    texts = [name for name in found if logical.kinds.get(name, name[-4:]) in ("text", ".tag")]
    if not texts:
        return two_columns(logical, pick)
    marked, other = pick(texts), pick(list(found))

    def cell(name, row):
        return None if name == marked and found[name](row) == "ann" else found[name](row)

    rows = [(cell(marked, row), cell(other, row)) for row in logical.rows]
    return {"columns": [marked, other], "null_in": {marked: "ann"}}, rows


@question
def items_of_a_list(logical, pick):
    if not (lists := [name for name, kind in logical.kinds.items() if kind == "list"]):
        return by_a_column(logical, pick)
    name, other = pick(lists), pick(list(leaves(logical)))
    rows = [(item, leaves(logical)[other](r)) for r in logical.rows for item in r[name] or ()]
    return {"columns": [f"{name}[]", other]}, rows


@question
def rows_that_meet_a_condition(logical, pick):
    found = leaves(logical)
    if not (
        names := [n for n in flat(logical) if logical.kinds.get(n) in ("integer", "text", "date")]
    ):
        return each_column(logical, pick)
    name, tested = pick(list(found)), pick(names)
    value = found[tested](logical.rows[-1])
    rows = [row for row in logical.rows if found[tested](row) == value]
    return {"columns": [name], "where": {tested: value}}, list(map(found[name], rows))


@question
def rows_beyond_a_bound(logical, pick):
    ordered = ("integer", "float", "decimal", "date", "timestamp")
    if not (names := [name for name, kind in logical.kinds.items() if kind in ordered]):
        return rows_that_meet_a_condition(logical, pick)
    name, tested = pick(list(leaves(logical))), pick(names)
    bound = logical.rows[-1][tested]
    rows = [row for row in logical.rows if row[tested] is not None and row[tested] >= bound]
    options = {"columns": [name], "where": [f'"{tested}" >= {bound}']}
    return options, list(map(leaves(logical)[name], rows))


@question
def each_column(logical, pick):
    found = leaves(logical)
    answer = {(name,): list(map(get, logical.rows)) for name, get in found.items()}
    return {"columns": list(found), "each": True}, answer
