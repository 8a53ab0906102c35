#!/bin/bash
# lbtc on traces from its own tracer. First against xz -6, on a million ChampSim records from the
# middle of each program, since xz is too slow for more. Then the whole of `lbtc compress -- CMD` by
# the clock, on all cores, and a trace of a billion instructions.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=codecs.bash
source "$ROOT/tests/bench/codecs.bash"

# trace OPTION...: times the tracing of CMD.
trace() {
    timed lbtc compress --program-output /dev/null "$@" -- "${CMD[@]}"
}

# fact COLUMN FILE
fact() {
    lbtc info "$2" | awk -v name="$1" 'NR == 1 { while ($++i != name) {} } NR == 2 { print $i }'
}

codec_heading "Other programs, against xz -6"
for name in cc1 python lame perl; do
    workload "$name" 600
    trace -o t.lbtc --skip 200M --count 1M
    lbtc cat --to champsim -o records t.lbtc
    for codec in 'xz -6' lbtc 'lbtc --best'; do
        measure "$codec" records
        report "$name" "$codec" records
    done
done
report_means 'xz -6' lbtc 'lbtc --best'

heading "Tracing, start-up included (target: 50 M instructions a second), and the branches alone"
row workload instructions seconds m_per_s peak_mb bits_per_insn bits_per_branch
rates=()
for name in xz sqlite python lame perl bzip2; do
    workload "$name" 600
    trace -o t.lbtc --count 300M
    rates+=("$(calc "$(fact instructions t.lbtc) / 1e6 / $WALL")")
    lbtc compress --branches -o branches.lbtc --count 50M t.lbtc
    row "$name" "$(fact instructions t.lbtc)" "$WALL" "${rates[-1]}" "$PEAK_MB" \
        "$(calc "$(fact bits_per_insn t.lbtc)")" "$(calc "$(fact bits_per_branch branches.lbtc)")"
done
row geomean "" "" "$(geomean "${rates[@]}")" "" "" ""

heading "A billion instructions of xz (targets: a skip under 1 s, memory under 500 MB)"
row step seconds processor_seconds peak_mb
workload xz 1500
trace -o long.lbtc --count 1G
row trace "$WALL" "$CPU" "$PEAK_MB"
# A chunk has about 16M instructions, so one of these is late in its chunk.
for skip in 984M 988M 992M 996M; do
    timed lbtc cat --skip "$skip" --count 1 long.lbtc >/dev/null
    row "skip $skip" "$WALL" "$CPU" "$PEAK_MB"
done
timed lbtc cat --to champsim long.lbtc >/dev/null
row "decode to ChampSim" "$WALL" "$CPU" "$PEAK_MB"
timed lbtc compress --best --count 100M -o best.lbtc long.lbtc
row "encode 100M with --best" "$WALL" "$CPU" "$PEAK_MB"
