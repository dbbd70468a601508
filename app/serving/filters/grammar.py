"""The filter language's grammar, and how its text becomes a `Condition`.

Nothing here recurses: the parser is LALR and builds each node as it reduces. The limit on brackets keeps the
tree shallow for those who walk it.
"""

from dataclasses import replace

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from rankfill._core.codes import MINUTE

from .comparing import NUMBER, number_in
from .conditions import (
    AMONG,
    EXISTS,
    HOLDS,
    NOW,
    And,
    Comparison,
    Condition,
    Node,
    Not,
    Or,
    Reference,
    Scalar,
    with_shared_parts,
)
from .limits import MAX_FILTER_DEPTH, MAX_REFERENCES
from .messages import error_at

GRAMMAR = rf"""
?start: any_of
?any_of: all_of (_OR all_of)*
?all_of: term (_AND term)*
?term: NOT term                                     -> negate
     | _OPEN any_of _CLOSE
     | name OPERATOR value                          -> compare
     | reference OPERATOR value                     -> compare
     | reference OPERATOR name                      -> compare_mirrored
     | literal OPERATOR (name | reference)          -> compare_mirrored
     | (name | reference) [NOT] _IN _OPEN values _CLOSE -> one_of
     | name [NOT] _IN reference                     -> among
     | reference [NOT] _IN (name | reference)       -> member_of
     | literal [NOT] _IN (name | reference)         -> member_of
     | (name | reference) _IS [NOT] _NULL           -> is_null

name: NAME | QUOTED_NAME
values: value (_COMMA value)*
?value: literal | reference
?reference: source
          | source _TIMES NUMBER        -> multiply
          | FACTOR source               -> multiply_mirrored
          | source [SIGN] NUMBER [NAME] -> add
source: SOURCE name | NOW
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
NUMBER: /{NUMBER}/
SIGN: /[+-]/
_TIMES: "*"
FACTOR.2: /{NUMBER}\s*\*/
SOURCE.2: /(user|item|context)\./i
NOW.2: /now\s*\(\s*\)/i
TEXT: /'([^']|'')*'(?!')/
QUOTED_NAME: /"([^"]|"")*"(?!")/

// \w lacks the combining marks that Hindi, Thai and others are written with. So a name may also hold
// anything past Latin-1's symbols, except for spaces, typographic punctuation and mathematical signs.
NAME: /(?![0-9])(\w|[^\s\u0000-\u00bf\u2010-\u205e\u2200-\u22ff])+/

%ignore /\s+/
"""

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LARGEST_CONSTANT = 1e18
_UNITS = {"minute": MINUTE, "hour": 60 * MINUTE, "day": 24 * 60 * MINUTE}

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


class _MisplacedError(Exception):
    """A token that the grammar takes, but that makes no sense where it is."""

    def __init__(self, token: Token, problem: str) -> None:
        self.offset, self.problem = token.start_pos or 0, problem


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

    def compare(self, subject: str | Reference, operator: str, value: Scalar | Reference) -> Node:
        return Comparison(subject, "!=" if operator == "<>" else str(operator), (value,))

    def compare_mirrored(self, value: Scalar | Reference, operator: str, subject: str | Reference) -> Node:
        return self.compare(subject, _MIRRORED.get(operator, operator), value)

    def one_of(
        self, subject: str | Reference, negated: Token | None, values: tuple[Scalar | Reference, ...]
    ) -> Node:
        return _unless(negated, Comparison(subject, "=", values))

    def among(self, name: str, negated: Token | None, reference: Reference) -> Node:
        return _unless(negated, Comparison(name, AMONG, (reference,)))

    def member_of(self, value: Scalar | Reference, negated: Token | None, subject: str | Reference) -> Node:
        return _unless(negated, Comparison(subject, HOLDS, (value,)))

    def is_null(self, subject: str | Reference, negated: Token | None) -> Node:
        present = Comparison(subject, EXISTS)
        return present if negated else Not(present)

    def source(self, token: Token, name: str = "") -> Reference:
        return Reference(NOW) if token.type == "NOW" else Reference(token[:-1].lower(), name)

    def multiply(self, source: Reference, number: Token) -> Reference:
        if source.source == NOW:
            raise _MisplacedError(
                number, "now() cannot be multiplied. Add or subtract a time, such as 7 days."
            )
        return replace(source, factor=_constant(number))

    def multiply_mirrored(self, number: Token, source: Reference) -> Reference:
        return self.multiply(source, number.update(value=number[:-1].rstrip()))

    def add(self, source: Reference, sign: Token | None, number: Token, unit: Token | None) -> Reference:
        """A sign that touches its number is part of that token."""
        if not sign and number[0] not in "+-":
            raise _MisplacedError(number, "expected `+`, `-` or `*` before this number.")
        amount = -_constant(number) if sign == "-" else _constant(number)
        if unit is None and source.source != NOW:
            return replace(source, offset=amount)
        if (micros := _UNITS.get((unit or "").lower().removesuffix("s"))) is None:
            raise _MisplacedError(unit or number, "a time is a number of minutes, hours or days.")
        return replace(source, delay=round(amount * micros))

    def name(self, token: Token) -> str:
        return _name(token)

    def values(self, *values: Scalar | Reference) -> tuple[Scalar | Reference, ...]:
        return values

    def number(self, token: Token) -> int | float:
        return number_in(token)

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
    depth = references = 0
    try:
        for token in parser.iter_parse():
            tokens.append(token)
            offset = token.start_pos or 0
            depth += (token.type == "_OPEN") - (token.type == "_CLOSE")
            if depth > MAX_FILTER_DEPTH:
                raise error_at(text, offset, f"brackets may be nested at most {MAX_FILTER_DEPTH} deep.")
            if (references := references + (token.type in ("SOURCE", "NOW"))) > MAX_REFERENCES:
                raise error_at(text, offset, f"it may have at most {MAX_REFERENCES} references.")
            # After a source comes a reference's name, and after a number a unit of time.
            if token.type in ("NAME", "QUOTED_NAME") and tokens[-2:][0].type not in ("SOURCE", "NUMBER"):
                names.setdefault(_name(token), offset)
        tokens.append(Token("$END", "", len(text)))
        return Condition(text, with_shared_parts(parser.feed_token(tokens[-1])), names)
    except _MisplacedError as error:
        raise error_at(text, error.offset, error.problem) from None
    except UnexpectedToken:
        found = tokens.pop()
        raise error_at(text, found.start_pos or 0, _expected(tokens, found.type)) from None
    except UnexpectedCharacters as error:
        problem = "this quote is never closed." if error.char in "'\"" else _expected(tokens, None)
        raise error_at(text, error.pos_in_stream or 0, problem) from None


def _unless(negated: Token | None, node: Node) -> Node:
    return Not(node) if negated else node


def _constant(token: Token) -> int | float:
    if not abs(number := number_in(token)) <= _LARGEST_CONSTANT:
        raise _MisplacedError(token, "this number is too large to calculate with.")
    return number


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
    *others, last = [words for terminal, words in _EXPECTED.items() if terminal in accepted] or [
        "a reference"
    ]
    expected = f"expected {', '.join(others)} or {last}." if others else f"expected {last}."
    if found == "_NULL" and "TEXT" in accepted:
        return f"{expected} To find a missing property, write IS NULL."
    if found in ("NAME", "QUOTED_NAME", None) and "TEXT" in accepted and "NAME" not in accepted:
        return f"{expected} Text goes in single quotes."
    if found != "$END" and accepted & {"NAME", "OPERATOR"}:
        return f"{expected} A name goes in double quotes if it is a keyword or more than one plain word."
    return expected
