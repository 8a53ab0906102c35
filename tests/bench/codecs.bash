# For the benchmarks of lbtc: compressors of ChampSim records, each on one core and timed by the
# processor time that it takes, user and system together.

declare -gA FIGURES

# pack CODEC < RECORDS and unpack CODEC < PACKED, to standard output.
pack() {
    case $1 in
    lbtc) timed lbtc compress -j 1 --from champsim - ;;
    'lbtc --best') timed lbtc compress -j 1 --from champsim --best - ;;
    xz*) timed xz "${1#* }" -T1 ;;
    zstd*) timed zstd "${1#* }" -q --single-thread ;;
    esac
}

unpack() {
    case $1 in
    lbtc*) timed lbtc cat -j 1 --to champsim - ;;
    xz*) timed xz -d -T1 ;;
    zstd*) timed zstd -dq ;;
    esac
}

# rate RECORDS_FILE: millions of instructions a second, for the command that was timed last.
rate() {
    calc "$(stat -c %s "$1") / 64e6 / ($CPU > 0.01 ? $CPU : 0.01)"
}

# measure_packed CODEC RECORDS_FILE PACKED_FILE: sets BYTES and DECODE, and checks the round trip.
measure_packed() {
    BYTES=$(stat -Lc %s "$3")
    unpack "$1" <"$3" | cmp - "$2"
    unpack "$1" <"$3" >/dev/null
    DECODE=$(rate "$2")
}

# measure CODEC RECORDS_FILE: also sets ENCODE.
measure() {
    pack "$1" <"$2" >packed
    ENCODE=$(rate "$2")
    measure_packed "$1" "$2" packed
}

codec_heading() {
    heading "$@"
    row trace codec instructions bits_per_insn encode_m_per_s decode_m_per_s times_smaller \
        encode_times_faster decode_times_faster
}

# report TRACE CODEC RECORDS_FILE: the row of what was measured last. Ratios are to the last xz.
report() {
    [[ $2 != xz* ]] || XZ=("$BYTES" "$ENCODE" "$DECODE")
    local n_insns=$(($(stat -c %s "$3") / 64)) i
    local cells=("$(calc "8 * $BYTES / $n_insns")" "$ENCODE" "$DECODE" "$(calc "${XZ[0]} / $BYTES")"
        "$(calc "$ENCODE / ${XZ[1]}")" "$(calc "$DECODE / ${XZ[2]}")")
    row "$1" "$2" "$n_insns" "${cells[@]}"
    for i in "${!cells[@]}"; do
        FIGURES[$2 $i]+=" ${cells[i]}"
    done
}

# report_means CODEC...
report_means() {
    local codec i cells figures
    for codec in "$@"; do
        cells=()
        for i in 0 1 2 3 4 5; do
            read -ra figures <<<"${FIGURES[$codec $i]}"
            cells+=("$(geomean "${figures[@]}")")
        done
        row geomean "$codec" "" "${cells[@]}"
    done
}
