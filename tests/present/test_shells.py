import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal.present.documents.quoting import POSIX, WINDOWS, command_line

WORDS = st.lists(st.text("ab ü'\"`$%!\\^&|<>()=;,*~#", max_size=8), min_size=1, max_size=4)


def after_the_prompt(line):
    """cmd.exe: no variable may be named, and outside quotes a caret escapes and some signs are commands."""
    assert all(name.endswith("^") for name in line.split("%")[1:-1])
    pieces = line.split('"')
    assert len(pieces) % 2 and not any(re.search(r"(?<!\^)[&|<>()]", each) for each in pieces[::2])
    return '"'.join(each if place % 2 else re.sub(r"\^(.)", r"\1", each) for place, each in enumerate(pieces))


def windows_arguments(line):
    """The rules by which Microsoft's C runtime splits a command line."""
    words, word, quoted, place = [], None, False, 0
    while place < len(line):
        slashes, sign = re.match(r"(\\*)(.?)", line[place:]).groups()
        place += len(slashes) + 1
        if sign == '"':
            word = (word or "") + slashes[: len(slashes) // 2]
            if len(slashes) % 2:
                word += '"'
            elif quoted and line[place : place + 1] == '"':
                word, place = word + '"', place + 1
            else:
                quoted = not quoted
        elif sign == " " and not quoted:
            words, word = [*words, (word or "") + slashes], None
        else:
            word = (word or "") + slashes + sign
    return [*words, word]


def test_an_ordinary_command_has_one_form():
    words = ["analyze", "my trial.csv", "--rows", "sex != 'F' and age >= 70", "--on", "a=b", "Größe"]
    expected = '''analyze "my trial.csv" --rows "sex != 'F' and age >= 70" --on a=b "Größe"'''
    assert command_line(words, POSIX) == command_line(words, WINDOWS) == expected


@given(WORDS)
def test_the_windows_form_follows_the_prompts_rules(words):
    assert windows_arguments(after_the_prompt(command_line(words, WINDOWS))) == words


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")
@given(WORDS)
def test_a_posix_shell_gets_the_words_back(words):
    line = "printf '%s\\n' " + command_line(words, POSIX)
    shell = subprocess.run(["sh", "-c", line], capture_output=True, check=True, encoding="utf-8")
    assert shell.stdout.splitlines() == words
