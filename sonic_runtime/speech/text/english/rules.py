"""The English rules, in the order in which they are tried."""

from sonic_runtime.speech.text.english import numbers
from sonic_runtime.speech.text.passages import Abbreviations
from sonic_runtime.speech.text.tokens import Rule, rule, words

ABBREVIATIONS = Abbreviations(words("dr mr mrs"), words("etc"))


def in_order(british: bool) -> list[Rule]:
    return [rule(numbers.NUMBER, lambda match: numbers.number(match[0]))]
