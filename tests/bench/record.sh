#!/bin/bash
# Recording, and replay with no consumer, against Valgrind with no tool: each within 1.3 times.
# Then what pieces cost and save, and that memory does not grow with the length of a run.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

# instructions RECORDING
instructions() {
    simrecord --info "$1" | awk 'NR == 2 { print $2 }'
}

megabytes() {
    calc "$(stat -c %s "$1") / 1e6" %.1f
}

heading "Seconds, and their ratio to valgrind --tool=none (target: 1.3 or less)"
row workload instructions none record replay record_ratio replay_ratio recording_mb
record_ratios=() replay_ratios=()
# The sizes give each workload a little over 4 G instructions.
for entry in xz:4700 sqlite:5200 python:5000 perl:2700 lame:3200 bzip2:3200; do
    name=${entry%:*}
    workload "$name" "${entry#*:}"
    timed valgrind -q --tool=none "${CMD[@]}" >/dev/null 2>&1
    none=$WALL
    timed simrecord -o "$name.rec" -- "${CMD[@]}" >/dev/null 2>&1
    record=$WALL
    timed simrecord --verify "$name.rec" >/dev/null
    record_ratios+=("$(calc "$record / $none" %.2f)")
    replay_ratios+=("$(calc "$WALL / $none" %.2f)")
    row "$name" "$(instructions "$name.rec")" "$none" "$record" "$WALL" "${record_ratios[-1]}" \
        "${replay_ratios[-1]}" "$(megabytes "$name.rec")"
done
row geomean "" "" "" "" "$(geomean "${record_ratios[@]}")" "$(geomean "${replay_ratios[@]}")" ""

heading "Pieces: seconds to cut, to verify on all cores, and to reach the last million instructions"
row workload pieces recording_mb cut verify reach_uncut reach_cut
for name in sqlite bzip2; do
    late=$(($(instructions "$name.rec") - 1000000))
    timed simrecord --cut -o cut.rec "$name.rec" >info
    cells=("$name" "$(awk 'NR == 2 { print $6 }' info)" "$(megabytes cut.rec)" "$WALL")
    timed simrecord --verify cut.rec >/dev/null
    cells+=("$WALL")
    for path in "$name.rec" cut.rec; do
        timed bbvprof -i 1M --skip "$late" -o late.bb "$path" >/dev/null
        cells+=("$WALL")
    done
    row "${cells[@]}"
done

heading "Peak memory of the largest process, in MB, by the length of the log"
row input_mb syscalls record replay
for count in 20000 200000; do
    timed simrecord -o dd.rec -- dd if=/dev/urandom of=/dev/null bs=2000 "count=$count" status=none
    record=$PEAK_MB
    timed simrecord --verify dd.rec >info
    row $((count / 500)) "$(awk 'NR == 2 { print $4 }' info)" "$record" "$PEAK_MB"
done
