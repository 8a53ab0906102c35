#!/bin/bash
# lbtc against xz -6 and zstd on the shared ChampSim traces, on one core.
# xz -6 and zstd -19 need minutes for a whole trace, so they encode its first SAMPLE instructions
# (1,000,000 unless it is set). xz's size and decoding are those of the whole shared file, which is
# xz -6 output. zstd -19 is set against xz -6 on the sample.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=codecs.bash
source "$ROOT/tests/bench/codecs.bash"

[[ -d $SHARED/data/traces ]] || skip "needs data/traces from the shared data; set SIMSAMPLE_SHARED"

codec_heading "The shared traces, against xz -6. Targets: lbtc 3 times smaller, 50 times faster to" \
    "encode, no slower to decode; --best 4.5 times smaller, 10 times faster, 3 M a second to decode"
for packed in "$SHARED"/data/traces/*.champsimtrace.xz; do
    name=$(basename "$packed" .champsimtrace.xz)
    xz -dc "$packed" >records
    head -c $((${SAMPLE:-1000000} * 64)) records >sample
    measure 'xz -6' sample
    XZ=("$BYTES" "$ENCODE" "$DECODE")
    measure 'zstd -19' sample
    report "$name" 'zstd -19' sample

    ENCODE=${XZ[1]}
    measure_packed 'xz -6' records "$packed"
    report "$name" 'xz -6' records
    for codec in 'zstd -3' lbtc 'lbtc --best'; do
        measure "$codec" records
        report "$name" "$codec" records
    done
    lbtc compress --branches records | lbtc info - |
        awk -F'\t' -v OFS='\t' -v name="$name" 'NR == 2 { print name, $11, $12 }' >>branches
done
report_means 'xz -6' 'zstd -19' 'zstd -3' lbtc 'lbtc --best'

heading "Branch traces: the whole file, in bits a branch (target: a mean under 0.5)"
row trace branches bits_per_branch
awk -v OFS='\t' '{ print; sum += $3 } END { print "mean", "", sum / NR }' branches
