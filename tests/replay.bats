#!/usr/bin/env bats
# Exact replay. Each scene prints a digest of all that it was told, and a replay checks that output
# and the registers against hashes taken while recording.
load helpers

# replays STATUS PROGRAM SCENE: records the scene and deletes its files; then replays it
# whole to cut it in two, and replays each piece. Leaves the summary in ../info.
replays() {
    local flags=(-static) # which spares each run the translation of the dynamic linker
    case $2/$3 in
    threads/*) flags+=(-fopenmp) ;;
    system/plugins) flags=() ;;
    esac
    run "-$1" simrecord -o ../a.rec -- "$(program "scenes_$2" "${flags[@]}")" "$3"
    rm -f ./*
    simrecord --info ../a.rec >../info
    simrecord --piece $(($(cells instructions <../info) * 3 / 5)) --verify ../a.rec
}

@test "clocks, random bytes and ids replay" {
    replays 0 system clocks
    replays 0 system vsyscall
}

@test "memory that moves, shrinks and is dropped replays" {
    replays 0 memory remap
}

@test "cpuid, rdtsc and rdrand replay" {
    replays 0 system processor
}

@test "estimates of reciprocals do not depend on the processor" {
    replays 0 system reciprocals
}

@test "a server on loopback replays without its client" {
    replays 0 system loopback
}

@test "libraries loaded one after another replay once deleted" {
    gcc -shared -o first.so -x c - <<<'int answer(void) { return 1; }'
    gcc -shared -o second.so -x c - <<<'int answer(void) { return 2; }'
    replays 0 system plugins
}

@test "threads that race replay in the same interleaving" {
    replays 0 threads race
    assert_equal "$(cells threads <../info)" 4
}

@test "threads that wait for each other replay" {
    replays 0 threads turns
}

@test "threads that end and are joined replay" {
    replays 0 threads churn
    assert_equal "$(cells threads <../info)" 121
}

@test "a cancelled thread replays" {
    replays 0 threads cancel
}

@test "an exit while other threads run replays" {
    replays 0 threads leave
}

@test "an exec while other threads run replays" {
    replays 0 threads exec
}

@test "an OpenMP loop replays" {
    replays 0 threads openmp
}

@test "timer signals come at the same instructions" {
    replays 0 signals timer
    assert_between "$(cells signals <../info)" 20 1e6
}

@test "an interrupted sleep replays" {
    replays 0 signals interrupt
}

@test "a stack overflow handled on another stack replays" {
    replays 0 signals overflow
}

@test "faulting instructions that run again replay" {
    replays 0 signals barrier
    assert_equal "$(cells signals <../info)" 16
}

@test "handled faults of every kind replay" {
    replays 0 signals faults
}

@test "an exit by a fault replays" {
    replays 139 signals crash
    replays 139 signals nowhere
    replays 136 signals divide
}

@test "an exit by a signal replays" {
    replays 142 signals timeout
    replays 134 signals abort
}

@test "a privately mapped file replays" {
    replays 0 memory private
}

@test "a shared file that changes under its mappings replays" {
    replays 0 memory shared
}

@test "memory that a child writes at the same time replays" {
    replays 0 memory child
    replays 0 memory sysv
}

@test "generated code replays" {
    replays 0 memory jit
    replays 0 memory views
}
