from pathlib import Path

import pytest

OPTIONS = """\
# Does a thing.
#
# Usage: step.sh [options] <thing>
beam=10        # --beam N: the width of the search
lm_name="a b"
minutes=       # --minutes N: a limit
space=true
sets=(dev test)
nj=2 cmd=utils/run_jobs.sh"""
SHOW = """printf '%s|' "$beam" "$lm_name" "$minutes" "$space" "${#sets[@]}" "$cmd" "$@" """


@pytest.fixture
def show(step):
    return step(OPTIONS, SHOW)


def test_defaults(show):
    assert show().stdout == "10|a b||true|2|run_jobs.sh|"


def test_flags_in_each_spelling_and_place(show):
    result = show(
        "one two", "--beam", "-1.5", "--lm_name=x=y", "--space", "false", "--sets", "a b c", "--", "--nj"
    )
    assert result.stdout == "-1.5|x=y||false|3|run_jobs.sh|one two|--nj|"


def test_a_value_stays_text(show):
    value = "$(touch made) `touch made` * 'سطر\" %s \\n"
    assert f"|{value}|" in show("--lm-name", value).stdout
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bean", "3"], "unknown option --bean.\nDid you mean --beam?"),
        (["--PATH", "x"], "unknown option --PATH"),
        (["--recipe-dir", "x"], "unknown option"),
        (["--beam"], "--beam needs a value"),
        (["--lm-name", "--beam", "3"], "--lm-name needs a value, but --beam follows"),
        (["--beam", "wide"], '--beam takes a number, not "wide"'),
        (["--minutes", "20m"], "--minutes takes a number"),
        (["--space", "yes"], "true or false"),
        (["--nj", "0"], "from 1 up"),
        (["--config", "none.conf"], "none.conf: no such config file"),
    ],
)
def test_a_bad_flag_is_named(show, arguments, message):
    result = show(*arguments, status=1)
    assert message in result.stderr
    assert not result.stdout


def test_help(show):
    lines = [" ".join(line.split()) for line in show("--help").stdout.splitlines()]
    assert lines[:3] == ["Does a thing.", "", "Usage: step.sh [options] <thing>"]
    assert {"--beam N the width of the search [default: 10]", "--sets [default: dev test]"} <= set(lines)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r")]
)
def test_flags_override_a_config_however_it_was_saved(show, encoding, newline):
    Path("my.conf").write_text('beam=3\n\n# why\nlm_name="سطر 2"\nminutes=5\n', encoding, newline=newline)
    assert show("--minutes", "7", "--config", "my.conf").stdout.startswith("3|سطر 2|7|")


def test_a_config_in_a_code_page_is_refused(show):
    Path("my.conf").write_text("lm_name=سطر\n", "cp1256")
    assert "Save it as UTF-8" in show("--config", "my.conf", status=1).stderr


def test_a_script_may_have_a_config_of_its_own(step):
    Path("a.conf").write_text("beam=1\n")
    Path("b.conf").write_text("")
    show = step("config=a.conf\nbeam=10", "echo $beam")
    assert (show().stdout, show("--config", "b.conf").stdout) == ("1\n", "10\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bean=3", "my.conf:2: unknown variable bean.\nDid you mean beam?"),
        ("beam=wide", "my.conf:2: beam takes a number"),
        ("beam = 3", "my.conf:2: a config is shell"),
        ("lm_name='a", "check its quotes"),
        ("lm_name=my model", "quote a value that holds spaces"),
    ],
)
def test_a_bad_config_is_named(show, line, message):
    Path("my.conf").write_text(f"nj=1\n{line}\n")
    assert message in show("--config", "my.conf", status=1).stderr


def test_the_number_of_arguments(step):
    assert step(OPTIONS, 'expect_arguments 1 "$@"')("a", "b", status=1).stderr == (
        "./step.sh: expected 1 argument(s), but got 2: a b.\nUsage: step.sh [options] <thing>\n"
    )
    at_least_two = step("", 'expect_arguments 2+ "$@"')
    at_least_two("a", "b", "c")
    assert "2 or more" in at_least_two(status=1).stderr


def test_stages(step):
    stages = step(
        "stage=0 stop_stage=", "for n in 0 1 2 10; do if stage $n Work; then echo $n; fi; done", "stages.sh"
    )
    assert stages().stdout.split() == ["0", "1", "2", "10"]
    result = stages("--stage", "1", "--stop-stage", "2")
    assert result.stdout.split() == ["1", "2"]
    assert "\n== Stage 1: Work (" in result.stderr
    assert "nothing would run" in stages("--stage", "3", "--stop-stage", "2", status=1).stderr
    assert "whole number" in stages("--stage", "1.5", status=1).stderr


def test_absolute_paths(step):
    result = step("", 'for path; do absolute "$path"; done', "stages.sh")(
        "./a b/", "", "/c", "~/d", HOME="/h"
    )
    assert result.stdout.splitlines() == [f"{Path.cwd()}/a b", "", "/c", "/h/d"]
