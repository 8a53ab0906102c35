#!/bin/bash
# bbvprof against Valgrind's exp-bbv, by the clock, on five programs of 4 G instructions or more.
# Both run the live program once, with units of 10 M. The count of instructions is compared after
# adding exp-bbv's repeats of rep instructions to its total; hash seeds are fixed for that.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"
export PYTHONHASHSEED=0 PERL_HASH_SEED=0

heading "Seconds, and how many times faster than exp-bbv (targets: 4, and 1 with features)"
row workload instructions off_by_percent exp_bbv bbvprof with_features speedup features_speedup
speedups=() features_speedups=()
for entry in xz:4700 sqlite:4700 perl:2700 lame:3200 bzip2:3200; do
    workload "${entry%:*}" "${entry#*:}"
    timed valgrind -q --tool=exp-bbv --interval-size=10000000 --bb-out-file=peer.bb "${CMD[@]}" \
        >/dev/null 2>&1
    peer=$WALL
    timed bbvprof -i 10M -o a.bb -- "${CMD[@]}" >/dev/null 2>&1
    plain=$WALL
    timed bbvprof -i 10M -o a.bb --features a.tsv -- "${CMD[@]}" >/dev/null 2>&1
    ours=$(awk 'NR > 1 { n += $2 } END { printf "%.0f", n }' a.tsv)
    theirs=$(awk '/Total (instructions|reps)/ { n += $4 } /Unique reps/ { n -= $4 }
        END { printf "%.0f", n }' peer.bb)
    speedups+=("$(calc "$peer / $plain" %.2f)")
    features_speedups+=("$(calc "$peer / $WALL" %.2f)")
    row "${entry%:*}" "$ours" "$(calc "100 * ($ours / $theirs - 1)" %.4f)" "$peer" "$plain" "$WALL" \
        "${speedups[-1]}" "${features_speedups[-1]}"
done
row geomean "" "" "" "" "" "$(geomean "${speedups[@]}")" "$(geomean "${features_speedups[@]}")"
