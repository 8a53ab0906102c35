#!/usr/bin/env bats
# A campaign survives whatever happens around its catalog.
# shellcheck disable=SC2154
load helpers
load catalog

# wait_for QUERY: until it gives 1.
wait_for() {
    for _ in {1..3000}; do
        [[ -e simsample.db && $(sql "$1" 2>/dev/null) == 1 ]] && return
        sleep 0.01
    done
    fail "never true: $1"
}

@test "kill -9 in any step, then the same command, gives the undisturbed answer" {
    simrecord -o mix.rec -- "$(program mixture)" 2 >/dev/null
    sample -d undisturbed.db mix.rec >expected.tsv
    for moment in 'count(*) > 0 FROM workloads' 'count(*) > 0 FROM profiles' 'count(*) > 0 FROM runs' \
        'count(*) > 5 FROM series_units'; do
        setsid simsample -c 8way -c 16way -i 10K --budget 8 mix.rec >/dev/null 2>&1 3>&- &
        wait_for "SELECT $moment"
        kill -9 -- "-${!:?}" 2>/dev/null || true
        wait "$!" || true
        assert_catalog_sound
    done
    kept=$(sql 'SELECT count(*) FROM series_units')
    sample mix.rec >resumed.tsv
    cmp resumed.tsv expected.tsv
    assert_equal "$(sql 'SELECT count(*) FROM series_units WHERE command_id < (SELECT max(id) FROM commands)')" "$kept"
}

@test "two campaigns at once on a new catalog record once and agree" {
    export MIXTURE_RUNS=$PWD/runs
    mixture=$(program mixture)
    sample -- "$mixture" 2 >a.tsv 3>&- &
    first=$!
    simsample -c 8way -w other -- "$mixture" 0 >other.tsv 3>&- &
    second=$!
    sample -- "$mixture" 2 >b.tsv
    wait "$first"
    wait "$second"
    cmp a.tsv b.tsv
    assert_equal "$(wc -l <runs)" 2
    assert_catalog_sound
}

@test "someone reading in sqlite3 holds nothing up, and someone writing is waited for" {
    copy_sampled_catalog
    sql BEGIN 'SELECT count(*) FROM estimates' '.shell simsample -w mix -c modern -i 10K --budget 8 >read.tsv'
    assert_equal "$(cells config metric=cpi <read.tsv)" modern
    sql 'BEGIN IMMEDIATE' '.shell touch locked; sleep 1' COMMIT 3>&- &
    until [[ -e locked ]]; do sleep 0.01; done
    sample -w mix | cmp - answer.tsv
}

@test "a full disk is one clear line, and the same command goes on once there is room" {
    unshare -rm true 2>/dev/null || skip "needs a mount namespace"
    simrecord -o mix.rec -- "$(program mixture)" 2 >/dev/null
    sample -d undisturbed.db mix.rec >expected.tsv
    mkdir small
    # shellcheck disable=SC2016
    run unshare -rm bash -c 'mount -t tmpfs -o size=4k none small
        for size in 64k 400k 1m 2m 200m; do
            mount -o remount,size=$size small
            simsample -d small/c.db -c 8way -c 16way -i 10K --budget 8 mix.rec >answer.tsv 2>"$size.err"
            echo $?
        done'
    assert_equal "${lines[0]} ${lines[1]} ${lines[4]}" '1 1 0'
    assert_equal "$(cat 64k.err 400k.err | grep -cE 'small/c.db.*(room|space)')" 2
    cmp answer.tsv expected.tsv
}

@test "a unit that keeps failing marks the estimate incomplete, until it is measured" {
    copy_sampled_catalog
    cat >flaky <<'END'
#!/bin/sh
[ -e "$BROKEN" ] && [ "$1" = "$(cat "$BROKEN")" ] && { echo 'out of luck'; exit 3; }
echo "instructions 10000 cycles $((9000 + $1 % 7))"
END
    chmod +x flaky
    cat >flaky.ini <<END
[simulator]
adapter = command
command = $PWD/flaky {unit}
[counters]
instructions = instructions ([0-9]+)
cycles = cycles ([0-9]+)
END
    export BROKEN=$PWD/broken
    sql 'SELECT unit FROM plan_units WHERE position = 5' >broken
    run --separate-stderr quick -w mix -c flaky.ini
    assert_failure 1
    assert_regex "$(cells note metric=cpi <<<"$output")" incomplete
    simsample status --show failures >failures.tsv
    assert_equal "$(cells unit config=flaky <failures.tsv)" "$(cat broken)"
    grep -q 'out of luck' "$(cells log config=flaky <failures.tsv)"
    rm broken
    quick -w mix -c flaky.ini
    assert_equal "$(sql "SELECT state, failed FROM progress WHERE config = 'flaky'")" $'short\t0'
}

@test "a damaged checkpoint is named and taken again" {
    copy_sampled_catalog
    path=$(first_checkpoint)
    cp "$path" sound.ckpt
    printf 'damage' | dd of="$path" bs=1 seek=$(($(stat -c %s "$path") / 2)) conv=notrunc status=none
    run quick -w mix -c modern
    assert_success
    assert_output --partial "${path##*/}"
    cmp "$(first_checkpoint)" sound.ckpt
}

@test "a config past the checkpoints' limits gets larger ones" {
    copy_sampled_catalog
    run quick -w mix -c modern:l3.size=128M
    assert_success
    assert_output --partial 'taking larger ones'
}
