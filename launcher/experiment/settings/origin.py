"""Where a setting came from, so that a message can name the flag, or the file and the line."""

import re
from dataclasses import dataclass, field

from pydantic import ValidationError

from launcher.errors import InputError
from launcher.experiment.settings import table as models
from launcher.wording import suggest

_WORDS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be {ge:g} or more",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be {le:g} or less",
    "literal_error": "must be {expected}",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be text, in quotes",
    "list_type": "must be a list, in [brackets]",
    "tuple_type": "must be a pair, in [brackets]",
    "dict_type": "must be a table",
    "model_type": "must be a table",
}


@dataclass(frozen=True)
class Origin:
    """`label` is the topology as the user gave it, and `flags` the settings given beside it."""

    label: str
    text: str = ""
    flags: dict[tuple[str, str], str] = field(default_factory=dict)

    def error(self, section: str, key: str, problem: str) -> InputError:
        end = "" if problem.endswith((".", "?")) or "\n" in problem else "."
        return InputError(f"{self._place(section, key)}: {problem}{end}")

    def _place(self, section: str, key: str) -> str:
        first = re.split(r"[. ]", key)[0]
        if flag := self.flags.get((section, first)):
            return flag
        if not self.text:
            return self.label
        line = self._line(section, key)
        where = f"[{section}] {key}".strip() if section else key
        return f"{self.label}{f', line {line}' if line else ''}, {where}"

    def _line(self, section: str, key: str) -> int | None:
        """The line of the key, found by following its path down through the text."""
        found, start = None, 0
        for part in [section, *key.split(".")] if section else [key]:
            name, _, nth = part.partition(" #")
            word = re.escape(name).replace("_", "[_-]")
            pattern = re.compile(rf"(?m)^(?:[^#\n]*[\s\[{{,.])?[\"']?{word}[\"']?\s*[\]=.]")
            matches = list(pattern.finditer(self.text, start)) if name else []
            if matches:
                match = matches[int(nth) - 1 if nth and int(nth) <= len(matches) else 0]
                start = self.text.rfind("\n", 0, match.end() - 1) + 1
                found = self.text.count("\n", 0, start) + 1
        return found

    def explain(self, error: ValidationError) -> InputError:
        """The first problem that pydantic found, in our words. A typo explains the rest."""
        problems = error.errors()
        problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        path, kind = problem["loc"], problem["type"]
        key = "".join(f" #{part + 1}" if isinstance(part, int) else f".{part}" for part in path[1:])
        section, key = str(path[0]), key.lstrip(".")
        if kind == "extra_forbidden":
            if len(path) == 1:
                section, key = "", section
            return self.error(section, key, _unknown(path))
        if kind == "missing":
            if len(path) == 1:
                needs = "there is no graph. Give [graph] one of edges, generator or file"
                return self.error(section, key, needs)
            return self.error(section, key, "it is missing. Add it")
        if kind == "value_error":
            return self.error(section, key, problem["msg"].removeprefix("Value error, "))
        if kind == "list_type" and key == "links":
            return self.error(section, key, "it is a list of tables. Head each [[network.links]]")
        if kind not in _WORDS:
            return self.error(section, key, f"{problem['input']!r:.80} is wrong. {problem['msg']}")
        rule = _WORDS[kind].format(**problem.get("ctx", {}))
        given = str(problem["input"]).strip() or "empty"
        return self.error(section, key, f"it {rule}, not {given:.80}")


def _unknown(path: tuple[int | str, ...]) -> str:
    word = str(path[-1])
    model: type[models.Section] = models.Settings
    if len(path) > 1:
        model = models.SECTIONS[str(path[0])]
    if len(path) > 2:
        model = models.LinkSettings if path[1] == "links" else models.PriorSettings
        model = models.AgentArms if path[0] == "bandit" else model
        model = models.GilbertElliott if path[-2] == "gilbert_elliott" else model
    if word in models.FLAT_NAMES and len(path) <= 2:
        section, key = models.FLAT_NAMES[word]
        return f"unknown key here. Write it as {key} under [{section}]"
    return f"unknown key. {suggest(word, models.keys_of(model), limit=20)}"
