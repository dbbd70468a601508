"""The filter language's grammar, and how its text becomes a `Condition`.

Nothing here recurses: the parser is LALR and builds each node as it reduces. The limit on brackets keeps the
tree shallow for those who walk it.
"""

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from .conditions import KIND_OF_TYPE, And, Condition, Kind, Node, Not, Or, Range, Scalar, Within
from .limits import MAX_FILTER_DEPTH
from .messages import error_at

GRAMMAR = r"""
?start: any_of
?any_of: all_of (_OR all_of)*
?all_of: term (_AND term)*
?term: NOT term                                -> negate
     | _OPEN any_of _CLOSE
     | name OPERATOR literal                   -> compare
     | literal OPERATOR name                   -> compare_mirrored
     | name [NOT] _IN _OPEN literals _CLOSE    -> one_of
     | literal [NOT] _IN name                  -> member_of
     | name _IS [NOT] _NULL                    -> is_null

name: NAME | QUOTED_NAME
literals: literal (_COMMA literal)*
literal: NUMBER -> number
       | TEXT   -> text
       | _TRUE  -> true
       | _FALSE -> false

_AND: "and"i
_OR: "or"i
NOT: "not"i
_IN: "in"i
_IS: "is"i
_NULL: "null"i
_TRUE: "true"i
_FALSE: "false"i
_OPEN: "("
_CLOSE: ")"
_COMMA: ","
OPERATOR: /<=|>=|<>|!=|[=<>]/
NUMBER: /[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
TEXT: /'([^']|'')*'(?!')/
QUOTED_NAME: /"([^"]|"")*"(?!")/

// \w lacks the combining marks that Hindi, Thai and others are written with. So a name may also hold
// anything past Latin-1's symbols, except for spaces, typographic punctuation and mathematical signs.
NAME: /(?![0-9])(\w|[^\s\u0000-\u00bf\u2010-\u205e\u2200-\u22ff])+/

%ignore /\s+/
"""

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}

_EXPECTED = {
    "NAME": "a property's name",
    "NUMBER": "a value",
    "OPERATOR": "a comparison such as `=` or `<`",
    "_IN": "IN",
    "_IS": "IS",
    "NOT": "NOT",
    "_NULL": "NULL",
    "_AND": "AND",
    "_OR": "OR",
    "_COMMA": "a comma",
    "_OPEN": "`(`",
    "_CLOSE": "`)`",
    "$END": "the end",
}


@v_args(inline=True)
class _Builder(Transformer[Token, Node]):
    """One method for each rule of the grammar."""

    def any_of(self, *operands: Node) -> Node:
        return Or(operands)

    def all_of(self, *operands: Node) -> Node:
        return And(operands)

    def negate(self, _: Token, operand: Node) -> Node:
        """Two NOTs cancel, so only brackets make the tree deep."""
        return operand.operand if isinstance(operand, Not) else Not(operand)

    def compare(self, name: str, operator: str, value: Scalar) -> Node:
        kind = KIND_OF_TYPE[type(value)]
        if operator == "=":
            return Within(name, (Range(kind, value, value),))
        inclusive = operator in ("<=", ">=")
        below, above = Range(kind, None, value, inclusive), Range(kind, value, None, inclusive)
        if operator in ("!=", "<>"):
            return Within(name, (below, above))
        return Within(name, (below if operator in ("<", "<=") else above,))

    def compare_mirrored(self, value: Scalar, operator: str, name: str) -> Node:
        return self.compare(name, _MIRRORED.get(operator, operator), value)

    def one_of(self, name: str, negated: Token | None, values: tuple[Scalar, ...]) -> Node:
        ranges = dict.fromkeys(Range(KIND_OF_TYPE[type(value)], value, value) for value in values)
        found = Within(name, tuple(ranges))
        return Not(found) if negated else found

    def member_of(self, value: Scalar, negated: Token | None, name: str) -> Node:
        found = Within(name, (Range(Kind.MEMBER, value, value),) if isinstance(value, str) else ())
        return Not(found) if negated else found

    def is_null(self, name: str, negated: Token | None) -> Node:
        present = Within(name, tuple(Range(kind) for kind in Kind))
        return present if negated else Not(present)

    def name(self, token: Token) -> str:
        return _name(token)

    def literals(self, *values: Scalar) -> tuple[Scalar, ...]:
        return values

    def number(self, token: Token) -> int | float:
        """A whole number stays exact, since a long one is often an id."""
        return int(token) if token.lstrip("+-").isdigit() else float(token)

    def text(self, token: Token) -> str:
        return _unquote(token)

    def true(self) -> bool:
        return True

    def false(self) -> bool:
        return False


_PARSER = Lark(GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder())


def read(text: str) -> Condition:
    parser = _PARSER.parse_interactive(text)
    names: dict[str, int] = {}
    tokens: list[Token] = []
    depth = 0
    try:
        for token in parser.iter_parse():
            tokens.append(token)
            offset = token.start_pos or 0
            depth += (token.type == "_OPEN") - (token.type == "_CLOSE")
            if depth > MAX_FILTER_DEPTH:
                raise error_at(text, offset, f"brackets may be nested at most {MAX_FILTER_DEPTH} deep.")
            if token.type in ("NAME", "QUOTED_NAME"):
                names.setdefault(_name(token), offset)
        tokens.append(Token("$END", "", len(text)))
        return Condition(text, parser.feed_token(tokens[-1]), names)
    except UnexpectedToken:
        found = tokens.pop()
        raise error_at(text, found.start_pos or 0, _expected(tokens, found.type)) from None
    except UnexpectedCharacters as error:
        problem = "this quote is never closed." if error.char in "'\"" else _expected(tokens, None)
        raise error_at(text, error.pos_in_stream or 0, problem) from None


def _name(token: Token) -> str:
    return _unquote(token) if token.type == "QUOTED_NAME" else str(token)


def _unquote(token: Token) -> str:
    quote = token[0]
    return token[1:-1].replace(quote * 2, quote)


def _expected(before: list[Token], found: str | None) -> str:
    """What could have come next, and advice on the usual slips. `found` is None for a stray character."""
    # The parser that failed may have reduced on the bad token, and would name too little.
    parser = _PARSER.parse_interactive("")
    for token in before:
        parser.feed_token(token)
    accepted = parser.accepts()  # type: ignore[no-untyped-call]
    *others, last = [words for terminal, words in _EXPECTED.items() if terminal in accepted]
    expected = f"expected {', '.join(others)} or {last}." if others else f"expected {last}."
    if found == "_NULL" and "TEXT" in accepted:
        return f"{expected} To find a missing property, write IS NULL."
    if found in ("NAME", "QUOTED_NAME", None) and "TEXT" in accepted and "NAME" not in accepted:
        return f"{expected} Text goes in single quotes."
    if found != "$END" and accepted & {"NAME", "OPERATOR"}:
        return f"{expected} A name goes in double quotes if it is a keyword or more than one plain word."
    return expected
