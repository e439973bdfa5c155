"""Turns a model's source into that of a program, with every line where the user has it."""

import re

from ._errors import UsageError

COMMENTS_AND_TEXT = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\bb?r(\#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL
)
WORDS_AND_BRACKETS = re.compile(r"\w+|[][(){}!]")


def program_source(source: str, model: str | None) -> str:
    """A `main` that runs the command line is kept. Any other gives way to ours."""
    code = _code_of(source)
    if model is None and re.search(r"\bcli\s*::", code) and re.search(r"\bfn\s+main\b", code):
        return source
    for found in re.finditer(r"\bfn\s+(main)\b", code):
        source = source[: found.start(1)] + "_own" + source[found.end(1) :]
    names = _model_names(code)
    if model is None and len(names) != 1 and (names or "model" not in code):
        choices = f"choose one of {', '.join(names)} with `model=`" if names else "it needs one"
        raise UsageError(f"the source has {len(names)} models in `model!`; {choices}")
    if model is not None and model not in names:
        raise UsageError(f"the source has no model `{model}`; it has {', '.join(names) or 'none'}")
    # With a model that cannot be made out, rustc says best what is wrong.
    name = model or next(iter(names), "Model")
    return (
        f"{source}\n#[allow(unused_imports)]\nuse amci_runtime::prelude::*;\n"
        f"fn main() -> std::process::ExitCode {{ amci_runtime::cli::run::<{name}>() }}\n"
    )


def reads_other_files(source: str) -> bool:
    return bool(re.search(r"\bmod\s+\w+\s*;|\binclude(_str|_bytes)?\s*!", _code_of(source)))


def _code_of(source: str) -> str:
    """The same text with comments and strings blanked."""
    return COMMENTS_AND_TEXT.sub(lambda found: " " * len(found[0]), source)


def _model_names(code: str) -> list[str]:
    """The path of each model from the crate's root."""
    names: list[str] = []
    # What opened each bracket: a module's name, `!` for `model!`, or nothing of note.
    openers: list[str] = []
    tokens = ["", "", *WORDS_AND_BRACKETS.findall(code)]
    for before, last, token in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if token == "{" and openers[-1:] == ["!"] and all(openers):
            names.append("::".join([*openers[:-1], last]))
        if token in "([{":
            is_macro = (before, last) == ("model", "!")
            openers.append(last if is_macro or before == "mod" else "")
        elif token in ")]}":
            del openers[-1:]
    return names
