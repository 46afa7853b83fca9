# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the public declarations of one of our headers, with their comments."""
import re
from typing import Iterator, List, NamedTuple, Optional


class Declaration(NamedTuple):
    name: str
    text: str
    comment: str  #: as Markdown
    members: Optional[List["Declaration"]]  #: None unless it is a class


_COMMENT_OR_CODE = re.compile(
    r"(?P<trailing>//!<[^\n]*)|(?P<comment>//![^\n]*|/\*!.*?\*/)|//[^\n]*|/\*.*?\*/|^#[^\n]*"
    r"|(?P<access>\b(?:public|protected|private):)"
    r'|(?P<code>"(?:\\.|[^"\\])*"|\w+|\s+|.)',
    re.S | re.M,
)
_FUNCTION_HEAD = re.compile(r"\)( const| override| noexcept)*\s*$")
_CLASS = re.compile(r"(?:template <[^>]*> )?(class|struct) (\w+)")


def _markdown(comment: str) -> str:
    text = re.sub(r"^[ \t]*(/\*!|\*/|\*|//!<?) ?|\s*\*/$", "", comment, flags=re.M)
    text = re.sub(r"\\brief ", "", text)
    text = re.sub(r"\\[pc]\s+(\w+)", r"`\1`", text)
    text = re.sub(r"\\param (\w+) ", r"- `\1`: ", text)
    text = re.sub(r"\\returns? ", "- It returns ", text)
    return re.sub(r"\\throws? ", "- It throws ", text).strip()


def _tidy(code: str) -> str:
    code = " ".join(re.sub(r"\b(OSTBC_API|virtual|inline) ", "", code).split())
    if "(" in code:
        # Neither "pure" nor a constructor's initialisers concern the caller.
        code = re.sub(r"(\)(?: const)?) (= 0$|= default$|: .*)", r"\1", code)
    return code.replace("( ", "(")


def _name(code: str) -> str:
    while re.search("<[^<>]*>", code):
        code = re.sub("<[^<>]*>", "", code)
    return str(re.findall(r"\w+", re.split(r"[(={]| : ", code)[0])[-1])


def _skip_braces(tokens: Iterator["re.Match[str]"]) -> str:
    text, depth = "{", 1
    while depth:
        code = next(tokens)["code"] or ""
        depth += (code == "{") - (code == "}")
        text += code
    return text


def _scope(tokens: Iterator["re.Match[str]"], public: bool) -> List[Declaration]:
    """Up to the brace that closes it."""
    found: List[Declaration] = []
    code = ""
    comments: List[str] = []

    def finish(members: Optional[List[Declaration]] = None) -> None:
        nonlocal code
        text = _tidy(code)
        is_forward = members is None and _CLASS.fullmatch(text)
        if text and public and not is_forward and not re.match("friend |using sptr |~", text):
            comment = _markdown("\n".join(comments))
            found.append(Declaration(_name(text), text, comment, members))
        code = ""
        comments.clear()

    for token in tokens:
        if token["trailing"] and public and found:
            comment = f"{found[-1].comment} {_markdown(token['trailing'])}".strip()
            found[-1] = found[-1]._replace(comment=comment)
        elif token["comment"]:
            comments.append(token["comment"])
        elif token["access"]:
            public = token["access"] == "public:"
        elif token["code"] == ";":
            finish()
        elif token["code"] == "}":
            break
        elif token["code"] != "{":
            code += token["code"] or ""
        elif code.split()[0] == "namespace":
            if code.split()[1] == "gr::ostbc":
                code = ""
                found += _scope(tokens, True)
            else:
                finish(_scope(tokens, True))
        elif kind := _CLASS.match(_tidy(code)):
            finish(_scope(tokens, kind[1] == "struct"))
        elif code.count("(") == code.count(")") and _FUNCTION_HEAD.search(code):
            _skip_braces(tokens)
            finish()
        else:
            code += _skip_braces(tokens)
    return found


def declarations(header: str) -> List[Declaration]:
    return _scope(_COMMENT_OR_CODE.finditer(header), True)
