"""Whether a value beside a result, under a name of its own, speaks against that result being non-reactive."""

from hemopool.bench.intake import doubts
from hemopool.bench.intake.doubts import Alarm
from hemopool.bench.intake.headers import Role, header_words
from hemopool.bench.intake.locating import names_a_control
from hemopool.bench.intake.named_controls import expected_of
from hemopool.bench.intake.values import Interpreter, Number, Readings
from hemopool.files.result_words import verdict_of

_YES = {"yes", "y", "true", "1", "ja", "oui", "✓"}
_NO = {"no", "n", "false", "0", "nein", "non"}
_NO_AMPLIFICATION = {"undetermined", "undet", "noct", "nocq", "noamp", "nan", "nd", "0", "0.0", "0.00", "-1"}
_INTERNAL_CT_RANGE = (10, 40)
_RATIO_CUTOFF = 1.0


class SideValues:
    def __init__(self, interpreter: Interpreter, readings: Readings) -> None:
        self._interpreter, self._readings = interpreter, readings

    def alarm(self, header: str, role: Role, text: str) -> Alarm | None:
        if role in ("remark", "validity") and doubts.says_not_tested(text):
            return "doubt"
        if role == "bookkeeping" and doubts.says_not_tested(text) and len(text) > 2:  # NT may be initials
            return "doubt"
        if role == "blood group" or doubts.says_nothing(text):
            return None
        if role == "bookkeeping":
            return self._in_bookkeeping(header, text)
        if role == "ct":
            return self._in_ct(text)
        if role == "load":
            return self._in_load(text)
        if role == "plate control":
            return self._in_plate_control(header, text)
        if role == "internal control":
            return None if self._shows_a_working_control(text) else "doubt"
        if role in ("validity", "warning", "remark"):
            return self._in_remark(header, role, text)
        return self._in_possible_result(role, text)

    def _in_bookkeeping(self, header: str, text: str) -> Alarm | None:
        if {"type", "content", "task"}.intersection(header_words(header)) and names_a_control(text):
            return "doubt"
        is_a_kind_of_donor = {"donor", "group"}.intersection(header_words(header)) or "donor" in text.casefold()
        return doubts.alarm_in(text.casefold().replace("repeat", "") if is_a_kind_of_donor else text)

    def _in_ct(self, text: str) -> Alarm | None:
        if text.casefold().replace(" ", "") in _NO_AMPLIFICATION:
            return None
        number = Number.parse(text, self._readings)
        if number is None:
            return doubts.alarm_in_remark(text)
        if self._interpreter.reactive_below and self._interpreter.could_be_a_ct_limit:
            return self._against_cutoff(text)
        return None if number.sign == ">" else "abnormal"

    def _in_load(self, text: str) -> Alarm | None:
        """A bound such as <20 means that too little was found to count."""
        if number := Number.parse(text, self._readings):
            return "abnormal" if number.sign or max(number.values) > 0 else None
        return None if text.casefold() in ("nd", "tnd") else doubts.alarm_in_remark(text)

    def _in_plate_control(self, header: str, text: str) -> Alarm | None:
        should_react = expected_of(header.casefold().removeprefix("mean"))
        if Number.parse(text, self._readings):
            is_judged = self._interpreter.cutoff is not None
            return "doubt" if is_judged and bool(self._against_cutoff(text)) != should_react else None
        if verdict_of(text) in ("reactive", "non-reactive"):
            return None if (verdict_of(text) == "reactive") == should_react else "doubt"
        return None if text.casefold() in _YES or doubts.is_reassuring(text) else "doubt"

    def _shows_a_working_control(self, text: str) -> bool:
        """Positive and negative are left in doubt: labs write both for a control that worked."""
        if number := Number.parse(text, self._readings):
            low, high = _INTERNAL_CT_RANGE
            return not number.sign and all(low <= value <= high for value in number.values)
        return text.casefold() in _YES or (verdict_of(text) is None and doubts.is_reassuring(text))

    def _in_remark(self, header: str, role: Role, text: str) -> Alarm | None:
        word = text.casefold()
        if word in _YES | _NO:
            if "status" in header_words(header) and not word.isdecimal() and word != "n":
                return "doubt"
            harmless = word in _YES if role == "validity" else word in _NO
            return None if harmless else "doubt"
        return None if (role, word) == ("remark", "f") else doubts.alarm_in_remark(text)

    def _in_possible_result(self, role: Role, text: str) -> Alarm | None:
        for code, reactive in self._interpreter.codes:
            if text.casefold() == code:
                return self._graded(role) if reactive else None
        number = Number.parse(text, self._readings)
        if number is None:
            if text.casefold() in _YES | _NO:
                return None if role != "unknown" and text.casefold() in _NO else "doubt"
            return doubts.alarm_in_remark(text)
        if self._interpreter.cutoff is not None:
            return self._graded(role) if self._against_cutoff(text) else None
        return "abnormal" if role != "unknown" and number.may_reach(_RATIO_CUTOFF) else None

    def _against_cutoff(self, text: str) -> Alarm | None:
        try:
            return None if self._interpreter.meaning(text, self._readings).reactive is False else "abnormal"
        except ValueError:
            return "abnormal"

    def _graded(self, role: Role) -> Alarm:
        """Under an infection's name a value is a result. Elsewhere it only might be one."""
        return "reactive" if role == "infection" else "abnormal"
