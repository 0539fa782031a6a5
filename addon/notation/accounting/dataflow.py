"""Follows the pose outward through its brackets and onward through variables, and refuses what changes it.

- A function that gets the pose, or is called on it, is in one of the lists of `vocabulary`.
- No operator, index, unknown argument or unknown sign stands beside the pose.
- The same holds for a variable that the pose was assigned to, and that is not assigned anything else.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ...core.errors import ExactRotateError
from ..errors import computes
from ..rewrite.normalize import TAKEN, component
from . import vocabulary as words

_TOKEN = re.compile(
    rf"""
      (?P<space>^[ \t]*+(?:-[ ]++)++|--++>?|[ \t]++|/>|</|//|[=!<>]=|=>|\.\.\.|\bnew(?=[ ]\w))
    | (?P<value>{TAKEN}++)
    | (?P<string>(?<![\w)\]{TAKEN}])(?:'[^'\n{TAKEN}]*+'|"[^"\n{TAKEN}]*+"))
    | (?P<name>(?:\.|->)?[^\W\d]\w*+(?:(?:\.|::|->|-(?=[a-z]))[^\W\d]\w*+)*+)
    | (?P<number>\d[\w.]*+) | (?P<arrow>->)
    | (?P<open>[(\[{{]) | (?P<close>[)\]}}]) | (?P<end>[,;\n])
    | (?P<operator>\.?[-+*/@^]=?|\.'|[×·⋅∘⊗÷⁻†′″%‰]) | (?P<assign>=\s*+|<<) | (?P<other>.)
    """,
    re.VERBOSE | re.MULTILINE,
)
_MAX_DEPTH = 200
_BEFORE_A_NUMBER = ":\"'|<>`$#≈→"


def follow(text: str) -> set[str]:
    """The variables that hold the pose, whose numbers are `TAKEN` in the text."""
    code = _Code(text)
    code.check()
    return code.variables


@dataclass(frozen=True)
class _Term:
    """A token, or a bracket or a call with all that is in it."""

    kind: str
    text: str
    start: int
    end: int
    is_pose: bool = False  # it is, or holds, a part of the pose
    member: str = ""  # the attribute or method of the pose that a name asks for


@dataclass
class _Bracket:
    opener: _Term
    parts: list[list[_Term]] = field(default_factory=lambda: [[]])  # between commas, semicolons or lines

    @property
    def posed(self) -> list[list[_Term]]:
        return [part for part in self.parts if any(term.is_pose for term in part)]


class _Code:
    def __init__(self, text: str) -> None:
        self.text = text
        self.brackets = [_Bracket(_Term("open", "{", 0, 0))]
        self.variables: set[str] = set()
        self.pose_start = text.find(TAKEN)
        self.quoted = False

    @property
    def terms(self) -> list[_Term]:
        return self.brackets[-1].parts[-1]

    def check(self) -> None:
        for token in _TOKEN.finditer(self.text):
            term = _Term(token.lastgroup or "", token[0], *token.span(), token.lastgroup == "value")
            if term.kind == "open":
                if len(self.brackets) > _MAX_DEPTH:
                    raise ExactRotateError(f"more than {_MAX_DEPTH} brackets are open; give only the pose")
                self.brackets.append(_Bracket(term))
            elif term.kind == "close" and len(self.brackets) > 1:
                self.close(term.end)
            elif term.kind == "end":
                self.end_part()
            elif term.kind == "name":
                self.terms.append(self.name(term))
            elif term.text == "'":
                self.apostrophe(term)
            elif term.kind != "space":
                self.terms.append(term)
        while len(self.brackets) > 1:
            self.close(len(self.text))
        self.end_part()

    def follows_pose(self, term: _Term) -> bool:
        return bool(self.terms) and self.terms[-1].is_pose and self.terms[-1].end == term.start

    def apostrophe(self, term: _Term) -> None:
        if self.follows_pose(term) and not self.quoted and self.text[term.end : term.end + 1] != "s":
            raise computes("a transpose (')")
        if not self.text[term.end : term.end + 1].isalpha():
            self.quoted = not self.quoted
        self.terms.append(term)

    def name(self, term: _Term) -> _Term:
        parts = re.split(r"\.|->", term.text)
        if not parts[0] and self.terms and self.terms[-1].is_pose:
            term = replace(term, start=self.terms.pop().start, is_pose=True, member=parts[-1])
        for length in range(1, min(len(parts), words.MAX_NAME_PARTS) + 1):
            if ".".join(parts[:length]) in self.variables:
                term = replace(term, is_pose=True, member=parts[-1] if parts[length:] else "")
        if term.member and any(map(words.INVERTS_AS_ATTRIBUTE.fullmatch, parts[1:])):
            raise computes(f"an inverse or a transpose ({term.text:.40})")
        return term

    def close(self, end: int) -> None:
        self.end_part()
        bracket = self.brackets.pop()
        opener, is_pose = bracket.opener, bool(bracket.posed)
        last = self.terms[-1] if self.terms else opener
        touches = last.end == opener.start
        if opener.text == "(" and last.kind == "name" and (touches or words.CODE_NAME.search(last.text)):
            self.terms.pop()
            self.terms.append(replace(last, kind="call", end=end, is_pose=self.call(last, bracket, end)))
        elif opener.text == "[" and last.kind == "name" and touches and not is_pose:
            self.terms[-1] = replace(last, end=end)
        elif self.follows_pose(opener) and not is_pose and re.match(r"[-:\[\d]", self.text[opener.end : end]):
            raise computes(f"a selection of the numbers, {self.text[opener.start : end]:.40}")
        else:
            _require_only_numbers(bracket)
            self.terms.append(_Term("bracket", opener.text, opener.start, end, is_pose))

    def call(self, callee: _Term, bracket: _Bracket, end: int) -> bool:
        """Whether the call gives the pose back."""
        name, before = words.spaced(callee.text), self.terms[-1].text if self.terms else ""
        if before in words.DEFINES or (callee.is_pose and not callee.member and not bracket.posed):
            return callee.is_pose  # The second is MATLAB's index.
        if words.INVERTS.search(name):
            raise computes(f"an inverse, a transpose or another rotation ({callee.text[-40:]})")
        if bracket.posed:
            return self.call_with_pose(callee, bracket, before)
        has_arguments = any(bracket.parts)
        overwrites = words.OVERWRITES.search(name) or (callee.is_pose and words.STORES.search(name))
        if has_arguments and overwrites:
            raise computes(f"a new value ({callee.text[-40:]})")
        if has_arguments and callee.start > self.pose_start and words.MOVES.search(name):
            raise computes(f"another location ({callee.text[-40:]})")
        if callee.is_pose:
            if not words.CONVERTS.search(name) and not words.ASKS.search(name):
                raise _unknown(callee)
            return True
        is_label = words.AFTER_A_LABEL.match(self.text, end) or words.CAPTION.match(self.text, callee.end)
        if has_arguments and words.ROTATES.search(name) and not is_label:
            raise computes(f"another rotation ({callee.text[-40:]})")
        return False

    def call_with_pose(self, callee: _Term, bracket: _Bracket, before: str) -> bool:
        name = words.spaced(callee.text)
        if words.HOLDS.search(words.spaced(before)) and " " not in name and not words.USES.search(name):
            name = words.spaced(before)  # `Quaternion q(…)` declares a variable.
            self.variables.add(callee.text)
        if words.STORES.search(name):
            self.variables.add(".".join(re.split(r"\.|->", callee.text)[:-1]) or callee.text)
        elif not words.HOLDS.search(name) and not words.CONVERTS.search(name):
            by_keywords = all(len(part) > 1 and part[1].text[0] in "=:" for part in bracket.posed)
            is_record = by_keywords and words.CLASS.search(callee.text) and not words.ROTATES.search(name)
            if not is_record and not words.USES.search(name):
                raise _unknown(callee)
            return False
        _require_only_numbers(bracket, of_rotation=bool(words.ROTATION_TYPE.search(name)))
        return True

    def end_part(self) -> None:
        terms = self.terms
        if not terms:
            return
        _require_no_choice(terms)
        # A + after a string only joins the pose to a message.
        for left, right in pairwise(terms):
            if left.text != "+" or not any(term.kind == "string" for term in terms[:2]):
                _require_no_operator(left, right)
        for term in terms:
            if term.kind == "name" and term.member and term.text[0] in ".-":
                name = words.spaced(term.member)
                if not words.CONVERTS.search(name) and not words.HOLDS.search(name):
                    raise _unknown(term)
        if self.brackets[-1].opener.text == "{":
            self.assignments(terms)
        self.brackets[-1].parts.append([])

    def assignments(self, terms: list[_Term]) -> None:
        signs = [index for index, term in enumerate(terms) if term.kind == "assign" and index]
        for sign, next_sign in pairwise([*signs, len(terms) + 1]):
            target, value = terms[sign - 1], terms[sign + 1 : next_sign - 1]
            is_data = (
                not value
                or value[0].kind == "string"
                or value[0].text == '"'
                or target.text.endswith(("cout", "cerr"))
            )
            if (
                is_data
                or target.kind not in ("name", "call")
                or (terms[sign].text == "<<" and sign != signs[0])
            ):
                continue
            owner, _, last = target.text.replace("->", ".").rpartition(".")
            if any(term.is_pose for term in value):
                if owner or not component(last) or target.end < terms[sign].start:  # not X=1 Y=2 Z=3
                    self.variables.add(
                        owner if owner and words.AXIS.fullmatch(last) else f"{owner}.{last}".lstrip(".")
                    )
            elif target.is_pose and (not target.member or words.PART_OF_POSE.fullmatch(target.member)):
                raise computes(f"a new value for {target.text:.40}")


def _require_no_choice(terms: list[_Term]) -> None:
    """`a ? b : c` and `b if a else c` hold a second rotation."""
    for before, term, after in zip(terms, terms[1:], terms[2:], strict=False):
        is_choice = term.text == "?" and before.end < term.start and term.end < after.start
        if (is_choice or (term.text == "if" and before.is_pose)) and terms[-1] is not after:
            if {":", "else"} & {other.text for other in terms} and any(other.is_pose for other in terms):
                raise computes("a choice between two values")
            return


def _require_no_operator(left: _Term, right: _Term) -> None:
    touch = left.end == right.start
    for operator, operand in ((left, right), (right, left)):
        is_remark = operator.text == "%" and not (touch and left.kind == "value")
        if operator.kind == "operator" and operand.is_pose and not is_remark:
            raise ExactRotateError(
                f"there is arithmetic ({operator.text}) beside the pose; give the result instead"
            )
    if touch and (left.kind, right.kind) == ("other", "value") and left.text not in _BEFORE_A_NUMBER:
        raise ExactRotateError(
            f"{left.text!r} (U+{ord(left.text):04X}) before a number may be a lost sign; write - or remove it"
        )
    if right.is_pose and right.kind != "value" and (left.text == "~" or (touch and left.text == "!")):
        raise computes(f"an inverse ({left.text})")
    if touch and left.is_pose and right.text in ("T", "ᵀ", "ᵗ"):
        raise computes(f"a transpose ({right.text})")


def _require_only_numbers(bracket: _Bracket, *, of_rotation: bool = False) -> None:
    """A name among a list's numbers may be one of them, and one in a rotation's call may be an option."""
    is_list = sum([term.kind for term in part] == ["value"] for part in bracket.parts) > 1
    for part in bracket.parts:
        if not part or any(term.is_pose for term in part):
            continue
        value = part[0] if part[0].text == "dtype" else part[-1]
        if words.HARMLESS_ARGUMENT.fullmatch(value.text):
            continue
        if of_rotation or (is_list and len(part) == 1 and part[0].kind in ("name", "call")):
            raise ExactRotateError(
                f"{part[0].text:.40} stands among the numbers, and its meaning is not known; "
                "give plain numbers, or remove it"
            )


def _unknown(callee: _Term) -> ExactRotateError:
    return ExactRotateError(
        f"{callee.text[-40:].lstrip('.')} is not known in this form, and may compute another rotation; "
        "give its result, or the rotation without it"
    )
