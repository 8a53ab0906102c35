#!/usr/bin/env bash
# simpoint-cluster against SimPoint 3.2 at -maxK 30, on BBVs of real programs; and its memory.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

# seconds COMMAND...: prints the wall time, more finely than time(1) does.
seconds() {
    local start=$EPOCHREALTIME
    "$@" >/dev/null
    calc "$EPOCHREALTIME - $start"
}

median_seconds() {
    for _ in 1 2 3; do seconds "$@"; done | sort -g | sed -n 2p
}

# compare NAME FILE [FLAG]: prints a row, and adds to the lists of ratios.
compare() {
    local flags=(-loadFVFile "$2" "${@:3}" -maxK 30) peer ours alone same=no
    peer=$(seconds "$SIMPOINT" "${flags[@]}" -saveSimpoints peer.s -saveSimpointWeights peer.w)
    flags+=(-saveSimpoints ours.s -saveSimpointWeights ours.w)
    ours=$(median_seconds simpoint-cluster "${flags[@]}")
    alone=$(median_seconds simpoint-cluster -j 1 "${flags[@]}")
    cmp -s peer.s ours.s && cmp -s peer.w ours.w && same=yes
    ratios+=("$(calc "$peer / $ours" %.1f)")
    ratios_alone+=("$(calc "$peer / $alone" %.1f)")
    row "$1" "$(zgrep -c ^T "$2")" "$(calc "$(stat -c %s "$2") / 1e6" %.1f)" "$peer" "$ours" \
        "${ratios[-1]}" "${ratios_alone[-1]}" "$same"
}

programs=(xz bzip2 sqlite perl lame)
for name in "${programs[@]}"; do
    bbvprof -i 80K -o "$name.bb" "$(recording "$name" 1000)"
done

if [[ -x ${SIMPOINT:-} ]]; then
    heading "Speed at -maxK 30, reading included (target 10 times SimPoint 3.2, goal 25)"
    row workload units file_mb simpoint_s ours_s times_faster on_one_core same_files
    ratios=() ratios_alone=()
    for name in "${programs[@]}"; do
        compare "$name" "$name.bb"
    done
    gzip -k xz.bb
    compare xz-gzipped xz.bb.gz -inputVectorsGzipped
    row geomean "" "" "" "" "$(geomean "${ratios[@]}")" "$(geomean "${ratios_alone[@]}")" ""
else
    echo "# skipped the comparison: set SIMPOINT to SimPoint 3.2's binary"
fi

heading "Memory for 2 GB of BBVs, sqlite's over and over (target 200 MB)"
row units file_mb peak_mb seconds
copies=$((2 ** 31 / $(stat -c %s sqlite.bb) + 1))
for ((i = 0; i < copies; i++)); do cat sqlite.bb; done >large.bb
timed simpoint-cluster -o large.plan large.bb
row $((copies * $(grep -c ^T sqlite.bb))) $(($(stat -c %s large.bb) / 10 ** 6)) "$PEAK_MB" "$WALL"
