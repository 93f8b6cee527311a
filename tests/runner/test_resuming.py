"""A step's jobs, through each kind of launcher: a rerun does only what is missing."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import is_alive, wait_until

# Job K notes that it ran, fails if the file fail.K exists, and hangs if hang.K does.
JOB = """\
echo "$1" >>ran
if [ -e "hang.$1" ]; then sh -c 'echo $$ >pid.new; mv pid.new pid; exec sleep 60'; exit 1; fi
[ ! -e "fail.$1" ] || { echo "job $1 is unwell"; exit 3; }
printf '%s\\n' "$(cat in) $2 $3 $OMP_NUM_THREADS" >"$4/part.$1"
[ "$1" != 1 ] || echo index >"$4/index"
"""
STEP = """\
skip_if_fresh "$1" in
run_jobs "$1"/{part.JOB,index} -- --num-threads 1 JOB=1:"$nj" "$1/log/x.JOB.log" \\
  sh job.sh JOB "JOB/$nj" "$word" "$1"
mark_done"""
# Like Kaldi's, this one hands its words to a shell unquoted, and keeps no more of the environment than PATH.
SHELL_LAUNCHER = """\
#!/bin/bash
range=${3#JOB=} log=$4 status=0
shift 4
for n in $(seq "${range%:*}" "${range#*:}"); do
  env -i PATH="$PATH" bash -c "$(printf '"%s" ' "${@//JOB/$n}") >${log//JOB/$n} 2>&1" || status=1
done
exit $status
"""


@pytest.fixture
def jobs(step):
    """Runs the step, and returns its result and the numbers of the jobs that ran."""
    Path("in").write_text("one")
    Path("job.sh").write_text(JOB)
    Path("shell.pl").write_text(SHELL_LAUNCHER)
    Path("shell.pl").chmod(0o755)
    run = step("word=a nj=4 cmd=run_jobs.sh", STEP)

    def call(*options, out="out", **keywords):
        Path("ran").write_text("")
        result = run(*options, out, **keywords)
        return result, sorted(map(int, Path("ran").read_text().split()))

    return call


@pytest.mark.parametrize("launcher", ["run_jobs.sh", "utils/slurm_jobs.sh", "./shell.pl"])
def test_only_the_failed_jobs_run_again(jobs, slurm, launcher):
    word = """$HOME's "a;b" `id` *"""
    options = "--cmd", launcher, "--word", word
    for name in "fail.2", "fail.4":
        Path(name).touch()
    result, ran = jobs(*options, status=1)
    assert ran == [1, 2, 3, 4]
    assert (
        "2 of 4 jobs did not finish.\n  job 2: out/log/x.2.log\n  job 4: out/log/x.4.log\n" in result.stderr
    )
    kept = Path("out/log/x.1.log").read_text()

    Path("fail.2").unlink()
    result, ran = jobs(*options, status=1)
    assert ran == [2, 4]
    assert "1 of 4 jobs did not finish.\n  job 4: out/log/x.4.log\n" in result.stderr
    assert "job 4 is unwell" in Path("out/log/x.4.log").read_text()
    assert "unwell" not in Path("out/log/x.2.log").read_text()

    Path("fail.4").unlink()
    assert jobs(*options)[1] == [4]
    assert [Path(f"out/part.{n}").read_text() for n in (1, 2, 3, 4)] == [
        f"one {n}/4 {word} 1\n" for n in (1, 2, 3, 4)
    ]
    assert Path("out/log/x.1.log").read_text() == kept


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [("two", [], "two 1/4 a"), ("one", ["--word", "b"], "one 1/4 b"), ("one", ["--nj", "2"], "one 1/2 a")],
)
def test_what_was_made_from_something_else_is_not_trusted(jobs, text, options, expected):
    Path("fail.4").touch()
    jobs(status=1)
    Path("fail.4").unlink()
    Path("in").write_text(text)
    ran = jobs(*options)[1]
    assert ran == list(range(1, 3 if "--nj" in options else 5))
    assert Path("out/part.1").read_text() == f"{expected} 1\n"
    assert len(list(Path("out").glob("part.*"))) == len(ran)


def test_a_lost_or_damaged_output_costs_one_job(jobs):
    jobs()
    os.truncate("out/part.3", 2)
    assert jobs()[1] == [3]
    Path("out/index").unlink()
    assert jobs()[1] == [1]


def test_a_job_that_outlived_its_run_is_stopped_by_the_next(jobs):
    Path("hang.1").touch()
    with subprocess.Popen(["./step.sh", "--nj", "1", "out"], start_new_session=True) as first:
        wait_until(Path("pid").exists)
        orphan = int(Path("pid").read_text())
        first.kill()
    Path("hang.1").unlink()
    assert is_alive(orphan)
    jobs("--nj", "1", "--word", "b")
    assert not is_alive(orphan)
    assert Path("out/part.1").read_text() == "one 1/1 b 1\n"


@pytest.mark.parametrize("launcher", ["run_jobs.sh", "slurm_jobs.sh"])
def test_ctrl_c_ends_the_step_and_its_jobs(jobs, slurm, launcher):
    Path("hang.1").touch()
    command = ["./step.sh", "--cmd", launcher, "--nj", "1", "out"]
    with subprocess.Popen(command, start_new_session=True) as run:
        wait_until(Path("pid").exists)
        os.killpg(run.pid, signal.SIGINT)
    assert run.returncode == -signal.SIGINT
    wait_until(lambda: not is_alive(int(Path("pid").read_text())))
    assert not list(Path().rglob("*.tmp"))


@pytest.mark.parametrize(
    ("launcher", "out", "message"),
    [
        ("./shell.pl", "my out", "hands that to a shell unquoted"),
        ("run_jobs.sh", "JOBS", "has JOB in its path"),
        ("absent.sh", "out", "absent.sh: cannot be run"),
        ("true", "out", "4 of 4 jobs did not finish"),
    ],
)
def test_what_cannot_work_is_named(jobs, launcher, out, message):
    result, ran = jobs("--cmd", launcher, out=out, status=1)
    assert message in result.stderr
    assert not ran


def test_a_receipt_that_appears_late_is_waited_for(jobs):
    """As on NFS, where the node's files are seen only after the launcher has returned."""
    Path("late.sh").write_text(
        '#!/bin/bash\nrun_jobs.sh "$@" || exit\ncd out/log/.x.jobs || exit\n'
        "mv 2.done hidden\n(sleep 0.5 && mv hidden 2.done) &\n"
    )
    Path("late.sh").chmod(0o755)
    assert jobs("--cmd", "./late.sh", "--nj", "2")[1] == [1, 2]


def test_a_signal_that_comes_as_the_program_starts_ends_that_too():
    script = """
import signal, subprocess
from satr.runner import resuming

def start(*arguments, start=subprocess.Popen, **options):
    process = start(*arguments, **options)
    print(process.pid)
    signal.raise_signal(signal.SIGTERM)
    return process

subprocess.Popen = start
print(resuming._supervise(["sleep", "20"]))
"""
    pid, code = map(int, subprocess.check_output([sys.executable, "-c", script], timeout=15).split())
    assert code == -signal.SIGTERM and not is_alive(pid)
