#!/usr/bin/env bats
# When the catalog takes a command for a workload that it already has.
# shellcheck disable=SC2154
load helpers
load catalog

setup() {
    enter_test_folder
    MIXTURE=$(program mixture)
    export SIMSAMPLE_DB=$PWD/simsample.db MIXTURE_RUNS=$PWD/runs
    echo one >input
}

answer() {
    simsample -c 8way "$@" >/dev/null
}

assert_runs() {
    assert_equal "$(wc -l <"$MIXTURE_RUNS")" "$1"
}

@test "an input that has changed is recorded again, and the old results are set aside" {
    answer -- "$MIXTURE" 0 input
    echo two >input
    run answer -- "$MIXTURE" 0 input
    assert_output --partial 'again: input has changed'
    assert_runs 2
    assert_equal "$(sql 'SELECT name FROM workloads ORDER BY id' | xargs)" 'mixture~1 mixture'
    assert_equal "$(sql 'SELECT DISTINCT workload FROM estimates')" mixture
}

@test "an input that was touched or deleted has not changed" {
    answer -- "$MIXTURE" 0 input
    touch input
    answer -- "$MIXTURE" 0 input
    rm input
    answer -- "$MIXTURE" 0 input
    assert_runs 1
}

@test "other arguments, or other files in another folder, make another workload" {
    answer -- "$MIXTURE" 0 input
    answer -- "$MIXTURE" 0
    mkdir other && cd other && echo two >input
    answer -- "$MIXTURE" 0 input
    cd .. && answer -- "$MIXTURE" 0 input
    assert_runs 3
    assert_equal "$(sql 'SELECT DISTINCT workload FROM estimates' | xargs)" 'mixture mixture-2 mixture-3'
}

@test "a variable matters if the program names it" {
    answer -- "$MIXTURE" 0
    SOMETHING_UNRELATED=1 N=12 answer -- "$MIXTURE" 0
    assert_runs 1
    MIXTURE_STATUS=0 run answer -- "$MIXTURE" 0
    assert_output --partial 'MIXTURE_STATUS has changed'
    assert_runs 2
}

@test "a variable matters if a script names it" {
    # shellcheck disable=SC2016
    echo 'echo "${N}" ROUNDS' >script
    answer -- sh script
    ROUNDS=2 run answer -- sh script
    refute_output --partial again
    N=2 run answer -- sh script
    assert_output --partial 'N has changed'
}

@test "standard input is compared if it is a file, and a pipe is never assumed the same" {
    answer -- "$MIXTURE" 0 - <input
    answer -- "$MIXTURE" 0 - <input
    assert_runs 1
    echo two >second
    answer -- "$MIXTURE" 0 - <second
    echo two | answer -- "$MIXTURE" 0 -
    echo three | answer -- "$MIXTURE" 0 -
    assert_runs 4
}

@test "standard input counts even if the program only asks for its size" {
    answer -- wc -c <input
    echo longer >input
    run answer -- wc -c <input
    assert_output --partial 'recording wc again'
}

@test "--again records anew" {
    answer -- "$MIXTURE" 0
    answer --again -- "$MIXTURE" 0
    assert_runs 2
}

@test "names and paths are only text" {
    name="=x'); DROP TABLE workloads; --<b> \$(touch oops)"
    export SIMSAMPLE_DB="$PWD/-a b?#%'.db"
    answer -w "$name" -- "$MIXTURE" 0
    assert_equal "$(sql 'SELECT DISTINCT workload FROM estimates')" "$name"
    run simsample status --show workloads
    assert_output --partial "'$name"
    [[ ! -e oops && -d "-a b?#%'.db.store" ]]
}

@test "a name that is not there is refused, with those that are" {
    answer -w first -- "$MIXTURE" 0
    assert_refused 1 "no workload is named 'frist'; it holds first" answer -w frist
    assert_refused 1 "no workload is named 'frist'" simsample status -w frist
}
