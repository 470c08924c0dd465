"""LaTeX as MathML, which browsers typeset themselves, offline and without a script."""

import html
import re
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from symrel._display import Math

_TAGS = re.compile(
    r"m(ath|i|n|o|text|space|row|frac|sqrt|root|style|padded|sub|sup|subsup|under|over|underover|table|tr|td)"
)
_ATTRIBUTES = {"display", "displaystyle", "mathvariant", "stretchy", "fence", "form", "width", "accent"}
_ATTRIBUTES |= {"columnalign", "linethickness", "lspace", "rspace", "movablelimits", "minsize", "maxsize"}
_BRACKETS = set("()[]{}|")
_THIN_SPACE = '<mspace width="0.167em"></mspace>'


def typeset(formula: Math) -> str:
    try:
        return _markup(convert_to_element(formula.latex, display="block"))
    except Exception:  # latex2mathml's errors share no base class, and plain text says the same
        return f"<pre>{html.escape(formula.text)}</pre>"


def _markup(element: Element) -> str:
    """latex2mathml's own output leaves text unescaped, so that a name could become markup."""
    tag = element.tag if _TAGS.fullmatch(element.tag) else "mrow"
    text = html.unescape(element.text or "")
    attributes = {name: value for name, value in element.attrib.items() if name in _ATTRIBUTES}
    if tag == "mo" and text in _BRACKETS:
        attributes.setdefault("stretchy", "false")
    if tag == "mtext":
        text = re.sub(r"\\([&%$#_{}])", r"\1", text)
    opening = "".join([tag, *(f' {name}="{html.escape(value)}"' for name, value in attributes.items())])
    inside, children = [html.escape(text, quote=False)], list(element)
    for place, child in enumerate(children):
        inside.append(_markup(child))
        if tag in ("mrow", "mtd") and _is_function(child):
            # TeX sets a thin space round log and exp; browsers do not.
            following = "".join(children[place + 1].itertext()) if children[place + 1 :] else "("
            before = _THIN_SPACE * (place > 0 and children[place - 1].tag != "mo")
            inside[-1] = before + inside[-1] + _THIN_SPACE * (html.unescape(following)[:1] not in _BRACKETS)
    return f"<{opening}>{''.join(inside)}</{tag}>"


def _is_function(element: Element) -> bool:
    base = element[0] if element.tag == "msup" else element
    return base.tag == "mi" and base.text in ("log", "exp", "ln")
