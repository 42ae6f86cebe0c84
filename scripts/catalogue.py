"""Check the French catalogue against the source; with --update, bring it up to date.

Updating adds the new sentences, untranslated, and drops those that are no longer said.
"""

import argparse
import ast
import sys
from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from babel.messages import Catalog, pofile

from nhlp_geo.locale.messages import OPTION

ROOT = Path(__file__).parents[1]
CATALOGUE = ROOT / "nhlp_geo" / "locale" / "fr.po"
SOURCES = (ROOT / "nhlp_geo", ROOT / "qgis_plugin" / "nhlp_geo_qgis")
#: The calls whose first argument is a sentence. `plural` takes two.
MARKERS = {
    "tr", "plural", "say", "warn", "note", "DownloadError", "InfeasibleError", "InputError",
    "NhlpError", "NoPlanYetError",
}  # fmt: skip

# Babel's own header would hold a date, and blanks for a translator's name and address.
HEADER = r"""msgid ""
msgstr ""
"Project-Id-Version: nhlp-geo\n"
"Language: fr\n"
"Plural-Forms: nplurals=2; plural=(n > 1);\n"
"MIME-Version: 1.0\n"
"Content-Type: text/plain; charset=utf-8\n"
"Content-Transfer-Encoding: 8bit\n"

"""

Sentence = str | tuple[str, str]


def sentences(source: str) -> Iterator[tuple[int, Sentence | None, str | None]]:
    """Yield each marked sentence of a module: its line, itself, and what is wrong with the call."""
    for call in ast.walk(ast.parse(source)):
        if not isinstance(call, ast.Call):
            continue
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        if name == "Progress" and call.args[1:] and _words(call.args[1]):
            yield call.lineno, None, "progress is not marked with tr"
        if name not in MARKERS or not call.args:
            continue
        given = call.args[: 2 if name == "plural" else 1]
        texts = [each.value for each in given if isinstance(each, ast.Constant)]
        if len(texts) == len(given):
            yield call.lineno, (tuple(texts) if texts[1:] else texts[0]), _unfilled(call, texts)
        elif any(map(_words, given)):
            yield call.lineno, None, "a sentence is built here, so it cannot be translated"
        if any(_words(each.value, spaced=True) for each in call.keywords):
            yield call.lineno, None, "a field holds words that are not marked with tr"


def _words(node: ast.expr, *, spaced: bool = False) -> bool:
    """Tell whether an expression writes words of its own, or with `spaced`, several."""
    if isinstance(node, ast.Constant):
        words = node.value.split() if isinstance(node.value, str) else []
        return sum(sum(map(str.isalpha, word)) > 1 for word in words) > spaced
    inner = {
        ast.JoinedStr: ("values",),
        ast.BinOp: ("left", "right"),
        ast.IfExp: ("body", "orelse"),
    }
    children = [getattr(node, name) for name in inner.get(type(node), ())]
    flat = [each for child in children for each in (child if isinstance(child, list) else [child])]
    return any(_words(each, spaced=spaced and not isinstance(node, ast.JoinedStr)) for each in flat)


def _unfilled(call: ast.Call, texts: list[str]) -> str | None:
    given = {each.arg for each in call.keywords} - {"option", "smallest_budget"}
    if None in given or not (given or texts[1:]):
        return None
    wanted = {name for text in texts for _, name, _, _ in Formatter().parse(text) if name}
    odd = (wanted ^ given) - {"count"}
    return f"fields and braces differ: {', '.join(sorted(odd))}" if odd else None


def placeholders(text: str) -> set[object]:
    """Return a sentence's fields with their formats, and the options that it names."""
    try:
        fields = {(name, form) for _, name, form, _ in Formatter().parse(text) if name}
    except ValueError:
        return {text}
    return fields | {option[0] for option in OPTION.finditer(text)}


def faults(sentence: Sentence, catalogue: Catalog) -> Iterator[str]:
    """Tell what is wrong with a sentence's translation."""
    entry = catalogue.get(sentence)
    english = (sentence,) if isinstance(sentence, str) else sentence
    french = (entry.string,) if entry and isinstance(entry.string, str) else entry and entry.string
    if not french or not all(french) or entry.fuzzy or entry.id != sentence:
        yield f"no French for {english[-1]!r}"
    elif list(map(placeholders, english)) != list(map(placeholders, french)):
        yield f"the French has other placeholders than {english[-1]!r}"


def main() -> int:
    """Print each fault, and return 1 if there is any."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="Check only these files or folders.")
    parser.add_argument("--update", action="store_true")
    asked = parser.parse_args()
    with CATALOGUE.open("rb") as file:
        catalogue = pofile.read_po(file, abort_invalid=True)
    said, found = set(), []
    for path in asked.paths or SOURCES:
        for file in [path] if path.is_file() else sorted(path.rglob("*.py")):
            for line, sentence, fault in sentences(file.read_text(encoding="utf-8")):
                wrong = [fault] if fault else []
                if sentence:
                    said.add(sentence)
                    wrong += faults(sentence, catalogue)
                found += [f"{file}:{line}: {each}" for each in wrong]
    unused = [] if asked.paths else [e.id for e in catalogue if e.id and e.id not in said]
    if asked.update:
        for sentence in unused:
            catalogue.delete(sentence)
        for sentence in said:
            if catalogue.get(sentence) is None:
                catalogue.add(sentence, "" if isinstance(sentence, str) else ("", ""))
        with CATALOGUE.open("wb") as file:
            file.write(HEADER.encode())
            options = {"sort_output": True, "no_location": True, "omit_header": True}
            pofile.write_po(file, catalogue, width=0, **options)
    else:
        found += [f"{CATALOGUE.name}: no longer said: {sentence!r}" for sentence in unused]
    sys.stdout.write("".join(f"{line}\n" for line in found))
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
