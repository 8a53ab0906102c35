#!/usr/bin/env bats
# ChampSim's and gem5's files. The figures for real ones are those published beside them.
load helpers

PUBLIC=$SHARED/data/public

# counts READER FILE COLUMNS [OPTION...]
counts() {
    simrun read --from "$1" "${@:4}" "0=$2" >table || return
    for column in $3; do
        cells "$column" <table
    done | xargs
}

# dump LINE...
dump() {
    printf '%s\n' "" "---------- Begin Simulation Statistics ----------" "$@" "" \
        "---------- End Simulation Statistics   ----------"
}

# two_dumps TICKS INSTRUCTIONS CYCLES: after a first of 1,000, 100 and 200.
two_dumps() {
    dump "simTicks 1000" "finalTick 1000" "simInsts 100" "system.cpu.numCycles 200" \
        "system.cpu.commitStats0.numInsts 100"
    dump "simTicks $1" "finalTick 4000" "simInsts 500" "system.cpu.numCycles $3" \
        "system.cpu.commitStats0.numInsts $2" "system.cpu.cpi nan"
}

@test "ChampSim's old text, new text and JSON are read" {
    need_shared data/public/champsim
    local columns="instructions cycles llc_misses mispredictions"
    assert_equal "$(counts champsim "$PUBLIC/champsim/old-bzip2-226B.txt" "$columns")" \
        "200000000 205253749 246513 $((143128 * 20))"
    assert_equal "$(counts champsim "$PUBLIC/champsim/new-mcf.txt" "$columns")" \
        "20000002 70120141 262139 $((3302 * 200))"
    assert_equal "$(counts champsim "$PUBLIC/champsim/2023-result.json" "instructions cycles")" \
        "500000001 387490946"
    iconv -t UTF-16 "$PUBLIC/champsim/2023-result.json" >saved-again
    assert_equal "$(counts champsim saved-again cycles)" 387490946
}

@test "ChampSim's output is refused if it is of several runs or cores, or cut short" {
    need_shared data/public/champsim
    assert_refused 1 "second run" simrun read --from champsim "0=$PUBLIC/champsim/2023-four-runs.txt"
    assert_refused 1 "several cores" simrun read --from champsim "0=$PUBLIC/champsim/new-2core.txt"
    sed '/Region of Interest/,$d' "$PUBLIC/champsim/new-mcf.txt" >unfinished
    assert_refused 1 "did not finish" simrun read --from champsim 0=unfinished
    sed '/^CPU 0 cumulative/q' "$PUBLIC/champsim/new-mcf.txt" | head -c -4 >halfway
    assert_refused 1 "cut short" simrun read --from champsim 0=halfway
}

@test "a cache that new ChampSim leaves out had no access, unless the caches have other names" {
    printf '%s\n' "Region of Interest Statistics" \
        "CPU 0 cumulative IPC: 1 instructions: 9 cycles: 9" \
        "cpu0->cpu0_L1D TOTAL ACCESS: 5 HIT: 2 MISS: 3 MSHR_MERGE: 0" >usual
    assert_equal "$(counts champsim usual "l1d_misses llc_misses")" "3 0"
    sed s/L1D/L0/ usual >other
    assert_equal "$(counts champsim other "l0_misses llc_misses")" 3
}

@test "gem5's SimPoint runs give the known CPI, 0.3% from its full run" {
    need_shared data/public/gem5
    local points=(--simpoints "$PUBLIC/bbv/bootcamp.simpts" --weights "$PUBLIC/bbv/bootcamp.weights")
    simrun read --from gem5 "${points[@]}" "$PUBLIC"/gem5/bootcamp-simpoint{2,0,1}.stats.txt |
        ratio-est "${points[@]}" - >estimates
    assert_near "$(cells estimate metric=cpi <estimates)" 0.798954 1e-6
    assert_near "$(cells estimate metric=ipc <estimates)" 1.25164 1e-5
    assert_equal "$(counts gem5 "$PUBLIC/gem5/bootcamp-full.stats.txt" "instructions cycles")" \
        "9115640 7305717"
}

@test "gem5's old names are read, from the CPU that was switched in" {
    need_shared data/public/gem5
    assert_equal "$(counts gem5 "$PUBLIC/gem5/old-lbm-restore.stats.txt" \
        "instructions cycles l2_misses total" --counter total=simInsts)" \
        "100000000 782061212 4155746 100000000"
    assert_equal "$(counts gem5 "$PUBLIC/gem5/old-calculix-restore-nowarmup.stats.txt" \
        "instructions cycles")" "9999999 13070307"
    assert_equal "$(counts gem5 "$PUBLIC/gem5/old-qsort-atomic.stats.txt" "instructions cycles")" \
        "276937764 614525429"
}

@test "of several CPUs that ran, one must be chosen" {
    need_shared data/public/gem5
    local file=$PUBLIC/gem5/old-lbm-4core-restore.stats.txt
    assert_refused 1 "4 CPUs ran" simrun read --from gem5 "0=$file"
    assert_equal "$(counts gem5 "$file" "instructions cycles" --cpu system.switch_cpus0)" \
        "100000000 646584156"
}

@test "a region is the same whether or not gem5 reset its counters before it" {
    two_dumps 3000 400 600 >was-reset
    two_dumps 4000 500 800 >kept
    assert_equal "$(counts gem5 was-reset "instructions cycles")" "400 600"
    assert_equal "$(counts gem5 kept "instructions cycles")" "400 600"
    assert_equal "$(counts gem5 kept "instructions cycles" --dump 1)" "100 200"
}

@test "a last dump in which no time passed is not the region" {
    { two_dumps 3000 400 600 && dump "simTicks 0" "finalTick 4000"; } >stats.txt
    assert_equal "$(counts gem5 . "instructions cycles")" "400 600"
}

@test "gem5's statistics are refused if they are empty, cut short, or of too short a run" {
    : >empty
    assert_refused 1 "is empty" simrun read --from gem5 0=empty
    two_dumps 3000 400 600 >whole
    head -n -3 whole >partial
    assert_refused 1 "cut short" simrun read --from gem5 0=partial
    assert_refused 1 "stopped early" simrun read --from gem5 -i 1000 0=whole
    assert_refused 1 "no statistic" simrun read --from gem5 --counter x=system.l9.misses 0=whole
}

@test "files go with a plan's units in the order of the numbers in their names" {
    printf '%s\n' unit 70 5 9 >plan.tsv
    for run in 2 9 10; do
        two_dumps 3000 400 "${run}00" >"run$run"
    done
    simrun read --from gem5 --plan plan.tsv run* >table
    assert_equal "$(paste -d: <(cells unit <table) <(cells cycles <table) | xargs)" \
        "5:200 9:900 70:1000"
    assert_refused 1 "which is which" simrun read --from gem5 --plan plan.tsv run2 run9
}

@test "a plan is written as gem5's scripts read it, with less warm-up near the start" {
    printf 'unit\tweight\n7\t0.99999\n0\t0.000007\n1\t0.000003\n' >plan.tsv
    run -0 simrun gem5 --plan plan.tsv -i 1M --warmup 1500K -o points
    assert_equal "$(<points/simpoints)" $'0 0\n1 1\n7 2'
    assert_equal "$(<points/weights)" $'7e-06 0\n3e-06 1\n0.99999 2'
    assert_equal "$(cells skip <<<"$output" | xargs)" "0 0 5500000"
    assert_equal "$(cells warmup <<<"$output" | xargs)" "0 1000000 1500000"
}
