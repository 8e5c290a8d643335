"""Any text as ASCII source that pdflatex sets with no package, in the OT1 or the T1 encoding."""

import re
import unicodedata

from anyascii import anyascii

from fireopt.core.text import printable


def _named(characters: str, commands: str, form: str) -> dict[str, str]:
    return {c: form % f"\\{name}" for c, name in zip(characters, commands.split(), strict=True)}


_COMMANDS = (
    {character: "\\" + character for character in "&%#_{}"}
    # At the start of a row, these would be read as arguments of the line break before it.
    | {character: "{" + character + "}" for character in "[]*"}
    | {"$": r"$\$$", '"': r"\texttt{\char34}", "`": r"\`{}", "–": "--", "—": "---", "−": "$-$"}
    | {"‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"}
    | _named("\\~^<>|", "textbackslash textasciitilde textasciicircum textless textgreater textbar", "%s{}")
    | _named("ßæÆœŒøØłŁı…", "ss ae AE oe OE o O l L i dots", "%s{}")
    | _named(
        "αβγδεϵζηθϑικλμµνξπρσςτυφϕχψωΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta varepsilon epsilon zeta eta theta vartheta iota kappa lambda mu mu nu xi pi rho "
        "sigma varsigma tau upsilon varphi phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
        "Omega",
        "$%s$",
    )
    | _named("×±≤≥≠≈∞→←·÷∈ℓ", "times pm leq geq neq approx infty to gets cdot div in ell", "$%s$")
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
# Pairs that a font would join into another character, such as -- into a dash.
_LIGATURES = re.compile(r"([-',])(?=\1)")
_NEGATIVE = re.compile(r"(?<![^ (])-(?=[0-9])")
_QUOTED = re.compile(r"(?<![^ (])'([\w-]+)'(?!\w)")
# In running text, a longer word may be broken anywhere.
_LONGEST_WORD = 24


def transliterated(text: str) -> str:
    """The text with each character that TeX's own fonts lack spelt in Latin letters, or else as its code point."""
    text = printable(text)
    return text if text.isascii() else "".join(map(_spelt, unicodedata.normalize("NFC", text)))


def _spelt(character: str) -> str:
    base, *accents = list(unicodedata.normalize("NFD", character))
    # Under these letters LaTeX sets a comma of 5 points.
    has_comma = "\u0327" in accents and base in "GgKkLlNnRr"
    if character in _COMMANDS or (base.isascii() and set(accents) <= set(_ACCENTS) and not has_comma):
        return character
    if base in _COMMANDS and base.isalpha():
        return base
    if unicodedata.category(character) in ("Mn", "Mc", "Cf"):
        return anyascii(character)
    return anyascii(character) or f"[U+{ord(character):04X}]"


def latex(text: str) -> str:
    """The text for a cell."""
    pieces = _LIGATURES.sub("\\1\0", _NEGATIVE.sub("−", transliterated(text)))
    return "".join("{}" if character == "\0" else _source(character) for character in pieces)


def latex_prose(text: str) -> str:
    """The text for a caption or a note, where no word is too long for a line."""
    words = _QUOTED.sub(r"‘\1’", transliterated(text)).split(" ")
    return " ".join(
        latex(word) if len(word) <= _LONGEST_WORD else r"\hspace{0pt}".join(map(latex, word))
        for word in words
    )


def _source(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    source, *accents = list(unicodedata.normalize("NFD", character))
    for accent in accents:
        source = f"\\{_ACCENTS[accent]}{{{source}}}"
    return source
